// Switching between the three pages, and keeping all of them up to date.
const POLL_MS = 200;
const OUT_OF_DATE_MS = 3000; // green lamps must not outlive the process that lit them
const PAGES = {operate: () => latest && showLive(latest.live), plan: loadPlan, runs: loadFiles};

function showPage() {
  const asked = location.hash.slice(1),
    shown = Object.hasOwn(PAGES, asked) ? asked : "operate";
  for (const page of Object.keys(PAGES)) {
    byId(`${page}-page`).hidden = page !== shown;
    document.querySelector(`nav a[href="#${page}"]`).ariaCurrent = page === shown ? "page" : null;
  }
  byId("sheet").hidden = true;
  Promise.resolve(PAGES[shown]()).catch(error => showRefusal(error.message));
}

function show(state) {
  const before = latest;
  latest = state;
  document.title = `${state.rig.status} · ${state.simulated ? "SIMULATED · " : ""}flameprobe`;
  byId("title").textContent = [state.plan.name, state.plan.title].filter(Boolean).join(" · ");
  Object.assign(byId("simulated"), {
    hidden: !state.simulated,
    textContent: `SIMULATED${state.speed ? ` ${state.speed}×` : ""}`,
  });
  byId("in-control").hidden = !state.in_control;
  byId("view-only").hidden = state.in_control;
  enableControls();
  showRig(state.rig);
  showLive(state.live);
  if (!before && !state.plan.name && !location.hash) location.hash = "plan";
  if (before && before.plan.version !== state.plan.version && !state.in_control && !byId("plan-page").hidden)
    showPage();
}

async function poll() {
  let problem = "";
  try {
    show(await request("/api/state", {span: byId("span").value}, {signal: AbortSignal.timeout(OUT_OF_DATE_MS)}));
  } catch (error) {
    problem = `NOT UP TO DATE. ${error.message} Look at the terminal, and at the rig.`;
  }
  byId("problem").textContent = problem;
  document.body.classList.toggle("offline", problem !== "");
  setTimeout(poll, POLL_MS);
}

onClick("take-control", () => post("control", {from_another: true}));
addEventListener("hashchange", showPage);
enableControls();
showPage();
post("control", {from_another: false})
  .catch(() => {})
  .then(poll);
