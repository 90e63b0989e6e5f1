// Talking to the panel's process, and STOP. The page decides nothing: the process checks every request again.
const TOKEN = new URLSearchParams(location.search).get("token");
// The window's name is stored only while the page is away, so a reload keeps it and a duplicated tab does not.
const WINDOW = sessionStorage.panelWindow ?? crypto.randomUUID();
addEventListener("pageshow", () => delete sessionStorage.panelWindow);
addEventListener("pagehide", () => (sessionStorage.panelWindow = WINDOW));
let latest = null; // the last state that the process sent

function address(route, query = {}) {
  return `${route}?${new URLSearchParams({...query, token: TOKEN})}`;
}

// The reply's JSON. A refusal is thrown as an Error with the process's own words.
async function request(route, query = {}, options = {}) {
  let reply;
  try {
    reply = await fetch(address(route, {...query, window: WINDOW}), options);
  } catch {
    throw new Error("The panel's process is not answering.");
  }
  if (!reply.ok) throw new Error(await reply.text());
  return reply.json();
}

function post(action, values = {}) {
  return request(`/api/${action}`, {}, {method: "POST", body: JSON.stringify(values)});
}

function showRefusal(text) {
  byId("refusal-text").textContent = plusMinus(text);
  byId("refusal").hidden = !text;
}

// Enables each control that the last state allows. `data-needs` names a permission; `data-control` needs only control.
function enableControls() {
  for (const control of document.querySelectorAll("[data-needs], [data-control]")) {
    const allowed = latest?.in_control && (!control.dataset.needs || latest.can[control.dataset.needs]);
    control.disabled = !allowed || "unfit" in control.dataset || control.ariaBusy === "true";
  }
}

function setUnfit(control, unfit) {
  control.toggleAttribute("data-unfit", unfit);
}

// Does the work with its button marked busy, and shows why if it is refused.
async function attempt(work, button = null) {
  showRefusal("");
  if (button) Object.assign(button, {ariaBusy: "true", disabled: true});
  try {
    await work();
  } catch (error) {
    showRefusal(error.message);
  }
  if (button) Object.assign(button, {ariaBusy: "false", disabled: false});
  enableControls();
}

function onClick(id, work) {
  byId(id).addEventListener("click", event => {
    event.preventDefault(); // Enter in a form's field clicks its first button; the page itself is never submitted
    attempt(work, byId(id));
  });
}

function table(headings, rows) {
  const row = (tag, cells) => element("tr", {}, ...cells.map(cell => element(tag, {}, cell)));
  return element(
    "table",
    {},
    element("thead", {}, row("th", headings)),
    element("tbody", {}, ...rows.map(cells => row("td", cells))),
  );
}

function options(select, values, chosen = select.value) {
  select.replaceChildren(...values.map(value => new Option(value, value, false, value === chosen)));
  return select;
}

// STOP is never disabled, needs no control, and waits for no other request.
byId("stop").addEventListener("click", () => {
  request("/api/stop", {}, {method: "POST", keepalive: true, priority: "high"}).catch(error =>
    showRefusal(`STOP DID NOT ARRIVE. Stop the stage by hand. ${error.message}`),
  );
});
byId("close-refusal").addEventListener("click", () => showRefusal(""));
