// Shows a LiveView's state in the instruments of live_view.html. Each is drawn again only when it has changed.

// The panel adds `layout` (see drawFurnace) and `limits` (by channel) to the state; `watch` does not know them.
function showLive(state) {
  const layout = state.layout ?? {positions_m: []};
  const measured_m = state.points.map(point => point.s_m).filter(s_m => s_m !== null);
  const redraw = (id, draw, ...shown) => {
    if (byId(id).clientWidth && isOutdated(byId(id), ...shown)) draw(byId(id), ...shown);
  };
  redraw("furnace", drawFurnace, layout, measured_m, state.s_m);
  redraw("views", showViews, [...new Set(state.points.map(point => point.view))]);
  redraw("readings", drawReadings, state.points, layout.positions_m);
  redraw("k-chart", drawRunningK, state.k_history, state.planned_points);
  redraw("events", showEvents, state.events);
  byId("k").textContent = state.k_per_m ? `${plusMinus(state.k_per_m)} m⁻¹` : "no plateau so far";
  byId("k").classList.toggle("none", !state.k_per_m);
  showStrips(state.strips, state.strip_span_s, state.limits ?? {});
}

function showViews(legend, views) {
  const entries = views.map(view => element("span", {}, `● ${view} `));
  entries.forEach((entry, index) => (entry.style.color = VIEW_COLOURS[views[index]]));
  legend.replaceChildren(
    ...(views.length > 1 ? ["Target: ", ...entries] : ["Each point is on disk before it is shown."]),
  );
}

function clockTime(seconds) {
  const whole = Math.round(Math.max(seconds, 0)),
    twoDigits = number => String(Math.floor(number)).padStart(2, "0");
  const rest = `${twoDigits((whole / 60) % 60)}:${twoDigits(whole % 60)}`;
  return whole < 3600 ? rest : `${Math.floor(whole / 3600)}:${rest}`;
}

function showEvents(list, events) {
  list.replaceChildren(
    ...events.map(([time_s, kind, message]) => {
      const cells = [clockTime(time_s), kind, plusMinus(message)].map(text => element("span", {}, text));
      return element(
        "li",
        {className: ["trip", "fault", "alarm", "warning", "refused", "note"].includes(kind) ? kind : ""},
        ...cells,
      );
    }),
  );
}

function newStrip() {
  const parts = [
    ["span", "name"],
    ["span", "flag"],
    ["output", "value"],
    ["span", "unit"],
  ];
  const heading = element("p", {}, ...parts.map(([tag, className]) => element(tag, {className})));
  const strip = element("div", {className: "strip"}, heading);
  shape(strip, "svg", {"aria-hidden": true});
  return strip;
}

// All strips share one time axis, which ends at the newest reading.
function showStrips(strips, span_s, limits) {
  const holder = byId("channels");
  if (holder.children.length !== strips.length) holder.replaceChildren(...strips.map(newStrip));
  const times_s = strips.flatMap(({columns}) => (columns.length ? [columns[0][0], columns.at(-1)[0]] : []));
  const [first_s, end_s] = extent(times_s.length ? times_s : [0]);
  const start_s = span_s ? end_s - span_s : Math.min(first_s, end_s - 10);
  byId("span").options[1].text = span_s || !times_s.length ? "since the start" : `all ${clockTime(end_s - first_s)}`;
  strips.forEach((strip, index) => {
    const row = holder.children[index],
      svg = row.lastChild,
      own = Object.hasOwn(limits, strip.name) ? limits[strip.name] : [];
    const texts = [strip.name, strip.flag, plusMinus(strip.text) || (strip.flag ? "" : "—"), strip.unit];
    row.classList.toggle("stale", strip.stale);
    texts.forEach((text, place) => (row.firstChild.children[place].textContent = text));
    if (svg.clientWidth && isOutdated(svg, strip.columns.at(-1), start_s, end_s, own))
      drawStrip(svg, strip, start_s, end_s, own);
  });
}
