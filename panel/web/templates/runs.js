// The Runs page: the folder's files, dropped ones, a file's columns, and the report.
let files = [],
  chosen = new Set(),
  previewed = null;

async function loadFiles() {
  if (!files.length) byId("files").replaceChildren(element("p", {className: "empty"}, "Reading the folder…"));
  files = await request("/api/files");
  chosen = new Set(files.map(file => file.name).filter(name => chosen.has(name)));
  const listing = files.length
    ? table(["", "File", "State", ""], files.map(fileCells))
    : element("p", {className: "empty"}, "The folder has no runs yet.");
  byId("files").replaceChildren(listing);
  showChoice();
}

function linkButton(text, work) {
  return element("button", {className: "link", onclick: () => attempt(work)}, text);
}

function fileCells(file) {
  const tick = element("input", {type: "checkbox", checked: chosen.has(file.name), ariaLabel: file.name});
  tick.addEventListener("change", () => showChoice(tick.checked ? chosen.add(file.name) : chosen.delete(file.name)));
  const name = file.is_run ? file.name : linkButton(file.name, () => preview(file.name));
  const about = [file.simulated ? "SIMULATED" : "", file.about].filter(Boolean).join(" · ");
  const tone =
    {complete: "good", tripped: "error", failed: "error", unreadable: "error", interrupted: "caution"}[file.status] ??
    "";
  return [
    tick,
    element("div", {}, name, element("p", {className: "hint"}, about)),
    element("div", {}, element("span", {className: tone}, file.status), element("p", {className: "hint"}, file.points)),
    file.report ? linkButton("Report", () => showReport(file.report)) : "",
  ];
}

function showChoice() {
  setUnfit(byId("reduce"), chosen.size !== 1);
  setUnfit(byId("compare"), chosen.size < 2);
  setUnfit(byId("resume-chosen"), chosen.size !== 1 || !files.find(file => chosen.has(file.name)).resumable);
  enableControls();
}

function showResult(shownId, title) {
  for (const id of ["no-result", "result", "preview"]) byId(id).hidden = id !== shownId;
  byId("result-link").hidden = shownId !== "result";
  byId("result-title").textContent = title;
}

function showReport(name) {
  byId("result").src = byId("result-link").href = address("/report", {name});
  showResult("result", name);
}

function typedIn(id) {
  return Object.fromEntries(
    [...byId(id).querySelectorAll("[name]")].map(input => [input.name, input.value.trim()]).filter(([, text]) => text),
  );
}

async function reduceFiles(action, values) {
  const {report} = await post(action, {...values, settings: typedIn("settings")});
  showReport(report);
  if (location.hash === "#runs") await loadFiles();
  else location.hash = "runs";
}

async function preview(name, reading = {}) {
  previewed = {name, ...(await request("/api/preview", {name, ...reading}))};
  const heads = previewed.columns.map(column => {
    const role = options(
      element("select", {ariaLabel: `Meaning of ${column.heading}`}),
      ["", ...previewed.choices],
      column.guess,
    );
    role[0].text = "(not used)";
    const unit = element("input", {
      placeholder: column.unit || "unit",
      ariaLabel: `Unit of ${column.heading}`,
      size: 6,
    });
    return element("div", {}, column.heading, element("div", {}, role), element("div", {}, unit));
  });
  byId("preview-table").replaceChildren(table(heads, previewed.rows));
  byId("preview-problem").textContent = previewed.problem ?? "";
  byId("preview-warnings").textContent = previewed.warnings.join("\n");
  byId("preview-fields").replaceChildren(...previewed.fields.map(field => previewField(field, reading)));
  showResult("preview", `${name}: ${previewed.format}`);
}

// A field that changes how the file is read shows the preview again.
function previewField(field, reading) {
  const value = reading[field.name] ?? "";
  const input = field.choices
    ? options(element("select"), ["", ...field.choices], value)
    : element("input", {value, placeholder: field.hint, autocomplete: "off"});
  input.name = field.name;
  if (field.rereads)
    input.addEventListener("change", () =>
      attempt(() => preview(previewed.name, {...reading, [field.name]: input.value})),
    );
  return element(
    "label",
    {},
    field.name.replaceAll("_", "-"),
    input,
    element("span", {className: "hint"}, field.about),
  );
}

function reducePreviewed() {
  const columns = [...byId("preview-table").querySelectorAll("th")].map((head, index) => ({
    id: previewed.columns[index].id,
    guess: previewed.columns[index].guess ?? "",
    role: head.querySelector("select").value,
    unit: head.querySelector("input").value.trim(),
  }));
  return reduceFiles("reduce-columns", {
    name: previewed.name,
    is_log: previewed.kind === "log",
    columns,
    fields: typedIn("preview-fields"),
  });
}

async function upload(dropped) {
  let name = null;
  for (const file of dropped) ({name} = await request("/api/upload", {name: file.name}, {method: "POST", body: file}));
  if (name === null) return;
  location.hash = "runs";
  chosen = new Set([name]);
  await loadFiles();
  if (!files.find(file => file.name === name)?.is_run) await preview(name);
}

// A file dropped anywhere is taken. Left to itself, the browser would show it in place of the panel and its STOP.
for (const kind of ["dragover", "dragleave", "drop"]) {
  addEventListener(kind, event => {
    if (!event.dataTransfer.types.includes("Files")) return;
    event.preventDefault();
    document.body.classList.toggle("dragging", kind === "dragover");
    if (kind === "drop") attempt(() => upload([...event.dataTransfer.files]));
  });
}
byId("upload").addEventListener("change", async () => {
  await attempt(() => upload([...byId("upload").files]));
  byId("upload").value = "";
});
onClick("refresh", loadFiles);
onClick("reduce", () => {
  const [name] = chosen;
  return !byId("preview").hidden && name === previewed.name ? reducePreviewed() : reduceFiles("reduce", {name});
});
onClick("compare", () => reduceFiles("compare", {names: [...chosen]}));
onClick("resume-chosen", () => startJob("resume", {name: [...chosen][0]}));
onClick("reduce-previewed", reducePreviewed);
