// The drawing of target, furnace and probe. S is to scale and grows to the right, as in q(S); the rest is a sketch.

// `layout` has the plan's positions_m, clearance_m and park_m, as far as the page knows them. `s_m` is null if unknown.
function drawFurnace(svg, layout, measured_m, s_m) {
  const {width, height, em} = blank(svg);
  const farthest_m = extent([0.05, ...layout.positions_m, ...measured_m, layout.park_m ?? 0, s_m ?? 0])[1];
  const face = 4.4 * em,
    wall = width - 9 * em,
    top = 0.6 * em,
    bottom = height - 2.6 * em;
  const frame = {em, width, face, wall, top, bottom, middle: (top + bottom) / 2 + 0.7 * em};
  frame.x = along_m => face + (along_m / farthest_m) * (wall - 1.5 * em - face);
  drawChamber(svg, frame);
  drawTarget(svg, frame, layout.clearance_m ?? 0);
  drawScale(svg, frame, farthest_m, layout, measured_m);
  drawProbe(svg, frame, s_m, farthest_m);
}

function drawChamber(svg, {em, wall, top, bottom}) {
  const definitions = shape(svg, "defs", {});
  const shades = (kind, id, attributes, colours) => {
    const gradient = shape(definitions, kind, {id, ...attributes});
    colours.forEach((colour, index) =>
      shape(gradient, "stop", {offset: index / (colours.length - 1), "stop-color": colour}),
    );
  };
  shades("radialGradient", "hot-gas", {r: 0.72}, ["#b4531a", "#752a12", "#2b130f"]);
  shades("linearGradient", "steel", {x2: 0, y2: 1}, ["#7e8b99", "#e3e9ef", "#9aa7b4", "#4d5864"]);
  const left = 1.4 * em,
    lining = 0.7 * em;
  const chamber = {x: left, y: top + lining / 2, width: wall - left, height: Math.max(bottom - top - lining, 0)};
  shape(svg, "rect", {...chamber, fill: "url(#hot-gas)", stroke: "#6f5c4b", "stroke-width": lining});
  shape(svg, "rect", {
    ...chamber,
    fill: "none",
    stroke: "#463a30",
    "stroke-width": lining,
    "stroke-dasharray": `1.5 ${1.8 * em}`,
  });
}

function drawTarget(svg, {em, face, middle, x}, clearance_m) {
  const half = 1.6 * em,
    cone = 0.7 * half;
  shape(svg, "rect", {x: 0.4 * em, y: middle - 0.4 * em, width: 2 * em, height: 0.8 * em, fill: "url(#steel)"});
  shape(svg, "rect", {x: face - 2.2 * em, y: middle - half, width: 2.2 * em, height: 2 * half, rx: 2, fill: "#3f7fb3"});
  shape(svg, "path", {
    d: `M${face} ${middle - cone}L${face - 1.8 * em} ${middle}L${face} ${middle + cone}`,
    fill: "black",
  });
  shape(svg, "line", {class: "limit", x1: x(clearance_m), x2: x(clearance_m), y1: middle - half, y2: middle + half});
  shape(svg, "text", {class: "label", x: face - 2.2 * em, y: middle - half - 0.4 * em}, "Cold target");
}

// A ruler of S, with a mark for each planned position that fills once it is measured.
function drawScale(svg, {em, bottom, x, face, wall}, farthest_m, layout, measured_m) {
  const line = bottom + 0.75 * em,
    ruler = axis([0, farthest_m * 1e3], 0, 1, (wall - face) / (4.5 * em));
  shape(svg, "line", {x1: x(0), x2: x(farthest_m), y1: line, y2: line, stroke: "#56626f"});
  for (const tick of ruler.ticks.filter(mm => mm <= farthest_m * 1e3 + 0.5)) {
    shape(svg, "line", {x1: x(tick / 1e3), x2: x(tick / 1e3), y1: line, y2: line + 0.5 * em, stroke: "#56626f"});
    shape(svg, "text", {x: x(tick / 1e3), y: line + 1.4 * em, "text-anchor": "middle"}, ruler.label(tick));
  }
  shape(svg, "text", {x: wall + 1.6 * em, y: line + 1.4 * em}, "S (mm)");
  const marks = (positions_m, fill, stroke) => {
    for (const cx of new Set(positions_m.map(along_m => Math.round(x(along_m)))))
      shape(svg, "circle", {cx, cy: line, r: 3, fill, stroke});
  };
  marks(layout.positions_m, "#0c0f13", "#9eabb9");
  marks(measured_m, VIEW_COLOURS.cold, VIEW_COLOURS.cold);
  if (layout.park_m !== undefined) {
    shape(svg, "path", {d: `M${x(layout.park_m)} ${line - 5}l5 5l-5 5l-5 -5z`, fill: "#e8edf2"});
    shape(svg, "text", {x: x(layout.park_m) + 0.6 * em, y: line + 0.3 * em}, "park");
  }
}

function drawProbe(svg, {em, width, face, wall, top, middle, x}, s_m, farthest_m) {
  const known = s_m !== null,
    tip = x(known ? Math.max(s_m, 0) : farthest_m),
    half = 0.65 * em;
  const probe = shape(svg, "g", {opacity: known ? 1 : 0.35});
  if (known)
    shape(probe, "path", {
      d: `M${tip} ${middle}L${face} ${middle - em}V${middle + em}z`,
      fill: "#ffd9a0",
      opacity: 0.3,
    });
  shape(probe, "rect", {x: tip, y: middle - half, width: width - tip, height: 2 * half, rx: 3, fill: "url(#steel)"});
  shape(probe, "rect", {x: tip, y: middle - half / 2, width: 3, height: half, fill: "black"});
  shape(probe, "line", {x1: tip + em, x2: width, y1: middle, y2: middle, stroke: "#3f7fb3", "stroke-width": 2});
  shape(svg, "rect", {x: wall + 0.35 * em, y: middle - 2 * half, width: 0.7 * em, height: 4 * half, fill: "#56626f"});
  shape(svg, "text", {x: wall + 1.6 * em, y: middle - half - 0.5 * em}, "Cooled probe");
  const position = known ? `S = ${(s_m * 1e3).toFixed(1)} mm` : "S unknown";
  shape(
    svg,
    "text",
    {id: "position", class: "big", x: (face + wall) / 2, y: top + 2.7 * em, "text-anchor": "middle"},
    position,
  );
  if (known)
    shape(svg, "path", {
      class: "dimension",
      d: `M${face} ${middle + 1.3 * em}v${0.7 * em}m0 ${-0.35 * em}H${tip}m0 ${-0.35 * em}v${0.7 * em}`,
    });
}
