// Building elements, and the live view's charts. Text only ever goes in as text, never as markup.
const byId = id => document.getElementById(id);
const plusMinus = text => text.replaceAll("+-", "±");
const LONGEST_GAP_S = 8; // a line across more would show readings that were never taken
const VIEW_COLOURS = {cold: "#5cc8ff", hot: "#ff9a4d", mirror: "#c9a7ff", "hot-alone": "#e8edf2"};

function element(tag, properties = {}, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children.filter(child => child !== null));
  return made;
}

function shape(parent, tag, attributes, text = "") {
  const made = parent.appendChild(document.createElementNS("http://www.w3.org/2000/svg", tag));
  for (const [name, value] of Object.entries(attributes)) made.setAttribute(name, value);
  made.textContent = text;
  return made;
}

// Whether `target` must be drawn again, because its size or what it shows has changed.
const drawnAs = new WeakMap();
function isOutdated(target, ...shown) {
  const now = JSON.stringify([target.clientWidth, target.clientHeight, shown]);
  const outdated = drawnAs.get(target) !== now;
  drawnAs.set(target, now);
  return outdated;
}

// Empties a drawing. Returns its size and the size of its text, in pixels.
function blank(svg) {
  svg.replaceChildren();
  return {width: svg.clientWidth, height: svg.clientHeight, em: parseFloat(getComputedStyle(svg).fontSize)};
}

function extent(values) {
  return [values.reduce((a, b) => Math.min(a, b)), values.reduce((a, b) => Math.max(a, b))];
}

// Round ticks that take in all the values, about `count` of them, and the pixel at which a value lies.
function axis(values, startPixel, endPixel, count, leastStep = 0) {
  const [low, high] = extent(values);
  const rough = Math.max((high - low || Math.abs(high) / 100 || 1) / Math.max(count, 1), leastStep);
  const decade = 10 ** Math.floor(Math.log10(rough));
  const step = decade * [1, 2, 5, 10].find(multiple => multiple * decade >= rough * 0.999);
  const first = Math.floor(low / step),
    last = Math.max(Math.ceil(high / step - 1e-9), first + 1);
  const places = Math.min(Math.max(0, -Math.floor(Math.log10(step) + 1e-9)), 12);
  const ticks = Array.from({length: last - first + 1}, (_, index) => (first + index) * step);
  const place = value => startPixel + ((value / step - first) / (last - first)) * (endPixel - startPixel);
  return {ticks, place, label: tick => tick.toFixed(places)};
}

function sayInstead(svg, text) {
  const {width, height} = blank(svg);
  shape(svg, "text", {x: width / 2, y: height / 2, "text-anchor": "middle"}, text);
}

// Draws a grid that takes in the values, and returns its two axes.
function drawAxes(svg, xValues, yValues, xLabel) {
  const {width, height, em} = blank(svg);
  const left = 3.4 * em,
    right = width - 1.2 * em,
    top = 0.9 * em,
    bottom = height - 2.7 * em;
  const x = axis(xValues, left, right, (right - left) / (4 * em), 1);
  const y = axis(yValues, bottom, top, (bottom - top) / (2.2 * em));
  for (const tick of x.ticks) {
    shape(svg, "line", {class: "grid", x1: x.place(tick), x2: x.place(tick), y1: top, y2: bottom});
    shape(svg, "text", {x: x.place(tick), y: bottom + 1.1 * em, "text-anchor": "middle"}, x.label(tick));
  }
  for (const tick of y.ticks) {
    shape(svg, "line", {class: "grid", x1: left, x2: right, y1: y.place(tick), y2: y.place(tick)});
    shape(svg, "text", {x: left - 0.4 * em, y: y.place(tick) + 0.3 * em, "text-anchor": "end"}, y.label(tick));
  }
  shape(svg, "text", {x: (left + right) / 2, y: height - 0.4 * em, "text-anchor": "middle"}, xLabel);
  return [x, y];
}

function drawReadings(svg, points, planned_m) {
  const read = points.filter(point => point.q !== null && point.s_m !== null);
  if (!read.length) return sayInstead(svg, "No points yet");
  const positions_mm = [0, ...planned_m, ...read.map(point => point.s_m)].map(s_m => Math.round(s_m * 1e3));
  const ends = read.flatMap(point => [point.q - point.u_q, point.q + point.u_q]);
  const [x, y] = drawAxes(svg, positions_mm, [0, ...ends.map(q => q / 1e3)], "S (mm)");
  for (const {s_m, q, u_q, view} of read) {
    const cx = x.place(s_m * 1e3),
      colour = VIEW_COLOURS[view];
    if (u_q)
      shape(svg, "line", {x1: cx, x2: cx, y1: y.place((q - u_q) / 1e3), y2: y.place((q + u_q) / 1e3), stroke: colour});
    shape(svg, "circle", {cx, cy: y.place(q / 1e3), r: read.length > 60 ? 2 : 3.5, fill: colour});
  }
}

function drawRunningK(svg, history, plannedPoints) {
  if (!history.length) return sayInstead(svg, "k appears once there is a plateau");
  const upper = history.map(([count, k, u]) => [count, k + u]),
    lower = history.map(([count, k, u]) => [count, k - u]);
  const outline = [...upper, ...lower.reverse()];
  const counts = [history[0][0], history.at(-1)[0], plannedPoints];
  const [x, y] = drawAxes(
    svg,
    counts,
    outline.map(([, k]) => k),
    "points measured",
  );
  const inPixels = pairs => pairs.map(([count, k]) => `${x.place(count)},${y.place(k)}`).join(" ");
  shape(svg, "polygon", {class: "band", points: inPixels(outline)});
  shape(svg, "polyline", {class: "trace", points: inPixels(history)});
  const [count, k, u] = history.at(-1);
  shape(svg, "polyline", {
    class: "trace",
    points: inPixels([
      [count, k - u],
      [count, k + u],
    ]),
  });
  shape(svg, "circle", {cx: x.place(count), cy: y.place(k), r: 3.5, fill: VIEW_COLOURS.cold});
}

// One channel from `start_s` to `end_s`. The pen lifts where readings are flagged or missing. `limits` are dashed.
function drawStrip(svg, strip, start_s, end_s, limits) {
  const {width, height, em} = blank(svg);
  const values = strip.columns.flatMap(([, low, high]) => (low === null ? [] : [low, high]));
  if (!values.length) return;
  const left = 3.4 * em,
    right = width - 0.5 * em,
    top = 0.5 * em,
    bottom = height - 0.55 * em;
  const finest = Math.max(...extent(values).map(Math.abs)) * 1e-3; // so that a steady signal is drawn flat
  const y = axis([...values, ...limits], bottom, top, 4, finest);
  const x = time_s => left + ((time_s - start_s) / (end_s - start_s)) * (right - left);
  for (const tick of [y.ticks[0], y.ticks.at(-1)]) {
    shape(svg, "line", {class: "grid", x1: left, x2: right, y1: y.place(tick), y2: y.place(tick)});
    shape(svg, "text", {x: left - 0.3 * em, y: y.place(tick) + 0.27 * em, "text-anchor": "end"}, y.label(tick));
  }
  for (let division = 0; division <= 5; division++) {
    const at = left + (division / 5) * (right - left);
    shape(svg, "line", {class: "grid", x1: at, x2: at, y1: top, y2: bottom});
  }
  for (const limit of limits)
    shape(svg, "line", {class: "limit", x1: left, x2: right, y1: y.place(limit), y2: y.place(limit)});
  const longestGap_s = Math.max(LONGEST_GAP_S, (end_s - start_s) / 60);
  let path = "";
  let read_s = -Infinity;
  for (const [time_s, low, high] of strip.columns) {
    const pen = time_s - read_s > longestGap_s ? "M" : "L";
    const at = Math.max(x(time_s), left).toFixed(1);
    if (low !== null) path += `${pen}${at} ${y.place(low).toFixed(1)}V${y.place(high).toFixed(1)}`;
    read_s = low === null ? -Infinity : time_s;
  }
  shape(svg, "path", {class: "trace", d: path});
}
