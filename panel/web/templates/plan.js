// The Plan page. The process sends the form's tables, values and errors; this only lays them out.
const TEXT_PAGE = "Text";
const MOST_UNFOLDED_KEYS = 10; // in a longer table, the keys that the plan leaves out are folded away
let form = null,
  formPage = null,
  builtAs = null,
  edits = Promise.resolve();

// Requests go one after another, so that Save cannot overtake the field that was just left, nor an old form a new one.
function showPlanInTurn(ask) {
  const done = edits.then(async () => showPlan(await ask()));
  edits = done.catch(() => {});
  return done;
}

function editPlan(action, values) {
  return showPlanInTurn(() => post(`plan/${action}`, values));
}

function loadPlan() {
  return showPlanInTurn(() => request("/api/plan"));
}

// For work on the open plan. A move never waits so, or it could arrive after a STOP that was pressed later.
async function postAfterEdits(action, values) {
  await edits;
  return post(action, values);
}

function showPlan(answer) {
  form = answer.form;
  options(byId("plan-files"), answer.plans, answer.name);
  setUnfit(byId("open-plan"), !answer.plans.length);
  const typing = document.activeElement.matches("#form-card :is(input, textarea)");
  for (const id of ["save", "revert"]) setUnfit(byId(id), !answer.unsaved && !typing);
  byId("plan-name").textContent = answer.name + (answer.unsaved ? " (not saved)" : "");
  byId("no-plan").hidden = form !== null;
  showForm();
}

function errorCount(tables) {
  return tables.flatMap(table => [table, ...table.fields]).reduce((sum, part) => sum + part.errors.length, 0);
}

function showForm() {
  const tables = form?.tables ?? [],
    count = errorCount(tables) + (form?.errors.length ?? 0);
  const pages = form ? [...new Set(tables.map(table => table.page)), TEXT_PAGE] : [];
  if (!pages.includes(formPage)) formPage = pages[0];
  showFormPages(pages, tables);
  const verdict = count ? `${count} error${count > 1 ? "s" : ""}` : "The plan is valid";
  Object.assign(byId("plan-verdict"), {textContent: form ? verdict : "", className: count ? "error" : "good"});
  byId("plan-errors").textContent = form?.errors.join("\n") ?? "";
  byId("plan-summary").replaceChildren(
    ...(form?.summary ?? []).map(line => element("p", {}, line)),
    ...(form?.remarks ?? []).map(line => element("p", {className: "caution"}, line)),
  );
  byId("plan-text").hidden = formPage !== TEXT_PAGE;
  byId("plan-form").hidden = !form || formPage === TEXT_PAGE;
  if (document.activeElement !== byId("plan-text")) byId("plan-text").value = form?.text ?? "";
  showTables(tables.filter(table => table.page === formPage));
  enableControls();
}

function turnTo(page) {
  formPage = page;
  showForm();
  byId("plan-form").scrollTop = 0;
}

function showFormPages(pages, tables) {
  const holder = byId("form-pages");
  if (holder.dataset.pages !== pages.join()) {
    holder.dataset.pages = pages.join();
    holder.replaceChildren(
      ...pages.map(page =>
        element("button", {onclick: () => turnTo(page)}, page, element("span", {className: "count"})),
      ),
    );
  }
  pages.forEach((page, index) => {
    holder.children[index].ariaCurrent = page === formPage ? "page" : null;
    holder.children[index].lastChild.textContent = errorCount(tables.filter(table => table.page === page)) || "";
  });
}

// The fields are built again only when there are other ones, so that the keyboard and the mouse keep their place.
function showTables(tables) {
  const outline = JSON.stringify([
    byId("plan-files").value,
    tables.map(table => [
      table.title,
      table.optional && table.present,
      table.fields.map(field => [field.name, field.choices]),
    ]),
  ]);
  if (outline !== builtAs) byId("plan-form").replaceChildren(...tables.map(buildTable));
  builtAs = outline;
  for (const table of tables) {
    byId(`errors:${table.title}`).textContent = table.errors.join("\n");
    for (const field of table.fields) {
      const input = byId(`key:${field.id}`),
        invalid = field.errors.length > 0;
      if (input.options)
        options(input, [...new Set(["", ...field.choices, field.value])], field.value)[0].text =
          field.default && `(${field.default})`;
      else if (document.activeElement !== input) input.value = field.value;
      input.ariaInvalid = invalid;
      if (invalid) input.closest("details")?.setAttribute("open", "");
      byId(`errors:${field.id}`).textContent = field.errors.join("\n");
    }
  }
}

function editButton(text, work) {
  const button = element("button", {onclick: () => attempt(work)}, text);
  button.dataset.needs = "edit";
  return button;
}

function buildTable(table) {
  const {place} = table,
    heading = element("h3", {}, table.title, element("span", {className: "hint"}, table.about));
  const section = element(
    "section",
    {id: `table:${table.title}`},
    heading,
    element("p", {id: `errors:${table.title}`, className: "error"}),
  );
  if (table.adds === "named") {
    const name = element("input", {
      placeholder: place[0] === "interlocks" ? "Its channel's name" : "Its name",
      ariaLabel: `Name of the new one of the ${table.title}`,
    });
    heading.firstChild.data = `More ${table.title}`;
    section.append(
      element(
        "div",
        {className: "row"},
        name,
        editButton("Add", () => editPlan("add", {place, name: name.value})),
      ),
    );
  } else if (table.adds || (table.optional && !table.present)) {
    heading.append(editButton("Add", () => editPlan("add", {place, name: ""})));
  } else if (table.optional) {
    heading.append(editButton("Remove", () => editPlan("remove", {place})));
  }
  const isUsual = field => field.required || field.value !== "" || table.fields.length <= MOST_UNFOLDED_KEYS;
  const build = fields => fields.map(field => buildField(place, field)),
    others = table.fields.filter(field => !isUsual(field));
  section.append(...build(table.fields.filter(isUsual)));
  if (others.length)
    section.append(element("details", {}, element("summary", {}, `${others.length} more keys`), ...build(others)));
  return section;
}

function buildField(place, field) {
  const long = field.kind === "list" && (field.name === "positions" || field.value.length > 40);
  const input = element(field.choices.length ? "select" : long ? "textarea" : "input", {
    id: `key:${field.id}`,
    spellcheck: false,
  });
  if (!field.choices.length) Object.assign(input, {placeholder: field.default, autocomplete: "off"});
  if (long) input.rows = 3;
  input.dataset.needs = "edit";
  input.setAttribute("aria-errormessage", `errors:${field.id}`);
  input.addEventListener("change", () =>
    attempt(() => editPlan("set", {place: [...place, field.name], typed: input.value})),
  );
  return element(
    "div",
    {className: "field"},
    element("label", {htmlFor: input.id}, field.name),
    input,
    element("p", {id: `errors:${field.id}`, className: "error"}),
    element("p", {className: "hint"}, field.about),
  );
}

byId("plan-text").addEventListener("change", () => attempt(() => editPlan("retype", {text: byId("plan-text").value})));
byId("form-card").addEventListener("input", () => {
  for (const id of ["save", "revert"]) setUnfit(byId(id), false);
  enableControls();
});
onClick("open-plan", () => editPlan("open", {name: byId("plan-files").value}));
onClick("new-plan", () => editPlan("new", {name: byId("new-name").value, example: byId("example").value}));
onClick("save", () => editPlan("save"));
onClick("revert", () => editPlan("revert"));
