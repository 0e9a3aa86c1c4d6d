// The draft, and the controls that show and change it. A field's key is its path in the study.
const $ = (id) => document.getElementById(id);
const all = (selector, root = document) => [...root.querySelectorAll(selector)];
const LIMITS = "/optimize/subject_to";
let state = JSON.parse(sessionStorage.getItem("study") || "null");
let whatIf = {};
const shown = new Map();

// HTML comes only from our own templates, which escape users' text. A new form keeps the focus and the folds.
function replaceHtml(id, html) {
  if (shown.get(id) === html) return false;
  shown.set(id, html);
  const root = $(id), active = document.activeElement, { selectionStart, selectionEnd } = active;
  const wasFocused = root.contains(active);
  const folds = all("details[id]", root).map((fold) => [fold.id, fold.open]);
  const scrolls = all(".scroll[id]", root).map((box) => [box.id, box.scrollLeft]);
  const limits = root.querySelector("#limits");
  root.innerHTML = html;
  if (id === "fits") for (const fold of all("details", root)) fold.open = false;
  if (limits?.children.length) $("limits")?.replaceWith(limits);
  for (const [name, isOpen] of folds) if ($(name)) $(name).open = isOpen;
  for (const [name, left] of scrolls) if ($(name)) $(name).scrollLeft = left;
  fill(root);
  const again = wasFocused && (active.isConnected ? active : $(active.id));
  if (again) again.focus({ preventScroll: true });
  if (again?.type === "text") again.setSelectionRange(selectionStart, selectionEnd);
  return true;
}

function fill(root) {
  const { fields } = state.draft;
  for (const control of all("[data-path]", root)) {
    const { path, start } = control.dataset, value = [path in fields ? fields[path] : start].flat().join(";");
    if (control.value !== value) control.value = value;
  }
  if (root.querySelector("#aim")) {
    const sense = ["minimize", "maximize"].find((key) => fields[`/optimize/${key}`]);
    if (sense) $("aim").value = `${sense} ${fields[`/optimize/${sense}`]}`;
    if (!$("limits").children.length) (fields[LIMITS] ?? JSON.parse($("limits").dataset.start)).forEach(addLimit);
  }
  for (const slider of all("[data-slides]", root)) slide(slider);
  markFields();
}

// How each number was read, and whether it is the user's: an example's is not until it is typed over.
function markFields() {
  const { fields, is_example: isExample } = state.draft;
  let count = 0;
  for (const input of all("input[data-path]")) {
    const { path, start } = input.dataset, field = input.closest(".field");
    field.querySelector(".read").textContent = TAKES_A_NUMBER.test(path) ? readAs(input.value) : "";
    if (!path.startsWith("/parameters/")) continue;
    const isLeft = isExample && (input.value ? start !== "" && !(path in fields) : field.matches(".is-example"));
    field.classList.toggle("from-example", isLeft);
    input.classList.toggle("has-own-unit", /[^\d\s.,e+-]/i.test(input.value));
    count += isLeft;
  }
  $("example").hidden = !count;
  $("example").textContent = `This is an example, not your answer: ${count} of its values ${count > 1 ? "are" : "is"} still in use.`;
}

function addLimit(text = "") {
  const row = $("limit").content.firstElementChild.cloneNode(true), [what, how, limit] = all("select, input", row);
  const parts = String(text).match(/^(.*?)\s*([<>]=?)\s*(.*)$/s) ?? ["", text, "", ""];
  if (text) {
    for (const [select, value] of [[what, parts[1]], [how, parts[2]]]) {
      if (![...select.options].some((option) => option.value === value)) select.add(new Option(value, value));
      select.value = value;
    }
    limit.value = parts[3];
  } else if ([...what.options].some((option) => option.value === "availability")) what.value = "availability";
  $("limits").append(row);
  placeLimits();
  return row;
}

function placeLimits() {
  const texts = [];
  for (const row of all(".limit")) {
    const [what, how, limit] = all("select, input", row).map((control) => control.value.trim());
    const isGiven = limit || !how;
    row.dataset.place = isGiven ? `${LIMITS}/${texts.length}` : "none";
    row.querySelector(".read").textContent = readAs(limit);
    if (isGiven) texts.push(`${what} ${how} ${plainNumber(limit)}`.trim());
  }
  return texts;
}

function slide(slider) {
  const { slides, value, most, unit } = slider.dataset, factor = 2 ** Number(slider.value);
  const number = Math.min(Number((value * factor).toPrecision(factor === 1 ? 4 : 3)), Number(most) || Infinity);
  if (factor === 1) delete whatIf[slides];
  else whatIf[slides] = String(number);
  const text = `${number.toLocaleString("en", { maximumSignificantDigits: 4 })} ${unit}`.trim();
  slider.parentElement.querySelector("output").textContent = text;
  slider.setAttribute("aria-valuetext", text);
}

// Corrections to how records are read are options of their activity.
function correct(control) {
  const { activity, options } = control.closest("[data-activity]").dataset, { fields } = state.draft;
  const set = (key, value) => (fields[`${activity}/${key}`] = value);
  const now = (key) => [fields[`${activity}/${key}`] ?? JSON.parse(options)[key] ?? []].flat();
  const { column, was, word, status, guesses, forget } = control.dataset;
  if (column !== undefined) {
    if (was) set(was, "none");
    if (control.value) set(control.value, column);
  } else if (word !== undefined) {
    for (const { value: key } of control.options) if (key) set(key, now(key).filter((each) => bare(each) !== bare(word)));
    if (control.value) set(control.value, [...now(control.value), word]);
  } else if (status !== undefined) {
    set("done_words", all("[data-status]", control.closest("[data-activity]")).filter((each) => each.value).map((each) => each.dataset.status));
  } else if (guesses) {
    const guess = (key, value) => {
      if (Array.isArray(value)) set(key, [...new Set([...now(key), ...value.map(String)])]);
      else if (value && typeof value === "object") Object.entries(value).forEach(([name, item]) => guess(`${key}/${escapeKey(name)}`, item));
      else if (value !== null) set(key, String(value));
    };
    Object.entries(JSON.parse(guesses)).forEach(([key, value]) => guess(key, value));
  } else {
    forgetCorrections(activity);
    if (forget === "file") set("fit", null);
  }
}

const bare = (word) => word.toLowerCase().normalize("NFKD").replace(/[^\p{L}\p{N}]/gu, "");
const escapeKey = (key) => key.replaceAll("~", "~0").replaceAll("/", "~1");

function forgetCorrections(activity) {
  const { fields } = state.draft;
  for (const path in fields) if (path.startsWith(`${activity}/`) && path !== `${activity}/fit`) delete fields[path];
}

function showMistakes(mistakes) {
  for (const note of all(".mistake")) note.textContent = "";
  for (const control of all("[aria-invalid]")) control.removeAttribute("aria-invalid");
  const places = all("[data-place]").sort((a, b) => b.dataset.place.length - a.dataset.place.length);
  $("mistakes").hidden = !mistakes.length;
  const inWords = translator();
  $("mistakes").replaceChildren(...mistakes.map(({ path, text: message }) => {
    const { words: text, named } = inWords(message);
    const place = places.find((each) => `${path}/`.startsWith(`${each.dataset.place}/`));
    const line = Object.assign(document.createElement("p"), { textContent: text });
    const control = path === "/records" ? $("open-questions") : place?.querySelector("input") ?? place?.querySelector("select") ?? named[0];
    if (place) {
      place.querySelector(":scope > .mistake").textContent = text;
      control.setAttribute("aria-invalid", "true");
      unfold(place);
    } else if (path && !control) line.prepend(`${path.slice(1).replaceAll("/", " › ")}: `);
    if (control) {
      const link = Object.assign(document.createElement("button"), { type: "button", className: "link", textContent: "Show me" });
      link.onclick = () => (unfold(control), control.focus());
      line.append(" ", link);
    }
    return line;
  }));
}
