// The state, the interlocks' lamps, prompts, and the Operate page's buttons.
const MOST_LARGE_LAMPS = 4;
const LONGEST_DETAIL = 130; // the state's tile has two lines, and a message's end may be what matters most
const READING_MS = 500; // for this long a new prompt takes no answer, which would be the last one's double click
let shownPrompt = null,
  shownSheet = null;

function soundAlarm() {
  if (!navigator.userActivation?.hasBeenActive) return; // a page that was never clicked may make no sound
  const audio = new AudioContext(),
    tone = new OscillatorNode(audio, {type: "square"});
  for (let half = 0; half < 8; half++) tone.frequency.setValueAtTime(half % 2 ? 660 : 880, half / 4);
  tone.connect(new GainNode(audio, {gain: 0.2})).connect(audio.destination);
  tone.onended = () => audio.close();
  tone.start();
  tone.stop(2);
}

function showRig(rig) {
  if (rig.tone === "alarm" && !byId("state").classList.contains("alarm")) soundAlarm();
  byId("state").className = `tile ${rig.tone}`;
  byId("status").textContent = rig.status;
  const fits = rig.detail.length <= LONGEST_DETAIL;
  byId("detail").textContent = fits ? rig.detail : "Read the message below.";
  Object.assign(byId("long-detail"), {textContent: fits ? "" : rig.detail, className: `banner ${rig.tone}`});
  byId("count").textContent = rig.count;
  Object.assign(byId("progress"), {hidden: rig.progress === null, value: rig.progress ?? 0});
  byId("stop-what").textContent = rig.retracting ? "the retraction" : "";
  byId("monitor").ariaPressed = rig.monitoring;
  byId("pause").ariaPressed = rig.paused;
  byId("pause").textContent = rig.paused ? "Continue" : "Pause";
  byId("move-hint").textContent = rig.monitoring ? "" : "needs Monitor on";
  byId("q").textContent = rig.q && `${rig.q} kW/m²`;
  byId("file").textContent = rig.run ? `Last run: ${rig.run}` : "";
  byId("strips-card").classList.toggle("stale", !rig.watched);
  showLamps(rig.lamps);
  showPrompt(rig.prompt);
}

function showLamps(lamps) {
  const holder = byId("lamps");
  if (holder.children.length !== lamps.length) {
    holder.replaceChildren(
      ...lamps.map(() =>
        element(
          "div",
          {},
          element("p", {}, element("span", {className: "name"}), element("span", {className: "word"})),
          element("output"),
          element("span", {className: "limits"}),
        ),
      ),
    );
  }
  holder.classList.toggle("crowded", lamps.length > MOST_LARGE_LAMPS);
  lamps.forEach((lamp, index) => {
    const tile = Object.assign(holder.children[index], {className: `tile lamp ${lamp.state}`, title: lamp.limits});
    const texts = {
      ".name": lamp.name,
      ".word": {ok: "OK", tripped: "TRIP"}[lamp.state] ?? "",
      output: lamp.reading,
      ".limits": lamp.limits,
    };
    for (const [selector, text] of Object.entries(texts)) tile.querySelector(selector).textContent = text;
  });
}

function showPrompt(prompt) {
  byId("prompt").hidden = !prompt;
  if (prompt && prompt.number !== shownPrompt?.number) {
    byId("prompt-text").textContent = prompt.text;
    byId("prompt-lines").replaceChildren(
      ...prompt.lines.map(line => element("li", {className: line.startsWith("Warning") ? "warning" : ""}, line)),
    );
    Object.assign(byId("prompt-answer"), {value: "", hidden: !prompt.takes_text});
    byId("prompt-yes").textContent = prompt.confirms ? "Yes, move" : "Done";
    byId("prompt-no").hidden = !prompt.confirms;
    setUnfit(byId("prompt-yes"), true);
    enableControls();
    setTimeout(openToAnswers, READING_MS, prompt);
  }
  shownPrompt = prompt;
}

// A prompt never takes the keyboard from another field, where an Enter meant for a note would answer it.
function openToAnswers(prompt) {
  setUnfit(byId("prompt-yes"), false);
  enableControls();
  if (!prompt.confirms && !document.activeElement.matches("#note, #stop, #plan-page *, #runs-page *")) {
    byId(prompt.takes_text ? "prompt-answer" : "prompt-yes").focus();
  }
}

// What a check or a forecast found. `sheet.parts` are sentences, or tables; `more` are elements to go below.
function showSheet(sheet, ...more) {
  const parts = sheet.parts.map(part =>
    part.rows
      ? table(
          part.headings.map(plusMinus),
          part.rows.map(row => row.map(plusMinus)),
        )
      : element("p", {className: part.tone}, plusMinus(part.text)),
  );
  byId("sheet-title").textContent = sheet.title;
  byId("sheet-body").replaceChildren(...parts, ...more);
  byId("sheet").hidden = false;
}

function sheetButton(id, text, work) {
  const button = element("button", {id, className: "go", type: "submit"}, text);
  button.dataset.control = "";
  button.addEventListener("click", event => {
    event.preventDefault();
    attempt(work, button);
  });
  return button;
}

async function forecast(want) {
  const sheet = await postAfterEdits("forecast", {want});
  const wanted = element("input", {
    id: "want",
    value: want,
    placeholder: "like 2 %",
    ariaLabel: "Wanted uncertainty of k",
  });
  const suggest = sheetButton("suggest", "Suggest a plan", () => forecast(wanted.value));
  showSheet(sheet, element("form", {className: "row"}, "Wanted uncertainty of k", wanted, suggest));
}

async function offerNewZero() {
  const measured = byId("typed-s").value,
    sheet = await postAfterEdits("find-zero", {measured});
  const write = sheetButton("write-zero", "Write it into the plan", () =>
    startJob("write-zero", {shown_m: sheet.shown_m, measured}),
  );
  showSheet(sheet, write);
}

async function startJob(action, values) {
  await postAfterEdits(action, values);
  byId("sheet").hidden = true;
  location.hash = "operate";
}

const chosenStep = () => document.querySelector("#steps :checked").value;
const move = (kind, length = "") => post("move", {kind, length});
const answer = yes => post("answer", {number: shownPrompt.number, yes, text: byId("prompt-answer").value});
onClick("check", async () => showSheet(await postAfterEdits("check")));
onClick("forecast", () => forecast(""));
onClick("monitor", () => startJob(latest.rig.monitoring ? "end-monitor" : "monitor"));
onClick("home", () => move("home"));
onClick("park", () => move("park"));
onClick("step-in", () => move("by", `-${chosenStep()}`));
onClick("step-out", () => move("by", chosenStep()));
onClick("go", () => move("to", byId("typed-s").value));
onClick("set-zero", offerNewZero);
onClick("run", () => startJob("run"));
onClick("pause", () => post("pause", {wanted: !latest.rig.paused}));
onClick("resume", () => startJob("resume", {name: latest.rig.run}));
onClick("report", () => reduceFiles("reduce", {name: latest.rig.run}));
onClick("prompt-yes", () => answer(true));
onClick("prompt-no", () => answer(false));
onClick("close-sheet", () => (byId("sheet").hidden = true));
onClick("add-note", async () => {
  await post("note", {text: byId("note").value});
  byId("note").value = "";
});
