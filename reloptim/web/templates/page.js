// What happens when.
const MS_BEFORE_PROGRESS = 500, MS_BEFORE_BLAME = 600;
let running = null, waiting = null, blame = 0;

function trouble(text = "") {
  $("trouble").hidden = !text;
  $("trouble").textContent = text;
  if (text) $("trouble").scrollIntoView({ block: "nearest" });
}

// An answer is never left looking current beside inputs that it was not worked out from.
function setStale(isStale) {
  $("outcome").classList.toggle("stale", isStale);
  for (const button of all("[data-task]")) button.disabled = isStale || Object.keys(whatIf).length > 0;
  if (isStale) $("peek").textContent = $("spoken").textContent = "";
}

function changed(task = "edit") {
  if (task === "edit") {
    for (const slider of all("[data-slides]")) (slider.value = 0), slide(slider);
    whatIf = {};
    $("fitted").classList.add("stale");
  }
  sessionStorage.setItem("study", JSON.stringify(state));
  markFields();
  setStale(true);
  request(task);
}

// One piece of work at a time. The newest request replaces any that waits, and cancels one that is slow.
async function request(task) {
  waiting = waiting === "edit" ? "edit" : task;
  clearTimeout(blame);
  if (running) return running.isSlow && running.abort();
  while (waiting) {
    [task, waiting, running] = [waiting, null, new AbortController()];
    const work = running, timer = setTimeout(() => {
      work.isSlow = true;
      if (waiting) work.abort();
      showProgress({ label: "Working" });
    }, MS_BEFORE_PROGRESS);
    $("cancelled").hidden = true;
    $("outcome").setAttribute("aria-busy", "true");
    try {
      const draft = { ...state.draft, fields: { ...plainFields(state.draft.fields), ...whatIf } };
      for await (const event of events(state.page, task, draft, work.signal)) if (!waiting) receive(event);
    } catch (error) {
      if (error.name !== "AbortError") trouble(error instanceof TypeError ? GONE : error.message);
    }
    clearTimeout(timer);
    running = null;
  }
  $("working").hidden = true;
  $("outcome").removeAttribute("aria-busy");
}

function showProgress({ label, share }) {
  $("working").hidden = false;
  $("doing").textContent = `${label}…`;
  const bar = $("working").querySelector("progress");
  if (share === undefined) bar.removeAttribute("value");
  else bar.value = share;
}

function receive(event) {
  if ("yaml" in event && !$("yaml").dataset.edited) $("yaml").value = event.yaml;
  for (const id of ["form", "sliders", "table", "records", "fits"]) if (id in event) replaceHtml(id, event[id]);
  if ("records" in event) translate(all("#records .note")), translate(all("#open-questions li")).forEach(unfold);
  if ("fits" in event) {
    translate(all("#fits p, #fits li"));
    $("fitted").hidden = !event.fits;
    $("fitted").classList.remove("stale");
  }
  if (event.progress) showProgress(event.progress);
  if (event.file) download(event.file);
  if (event.mistakes) {
    // Half of a word is no mistake yet.
    const isTyping = event.mistakes.length && document.activeElement.type === "text";
    clearTimeout(blame);
    blame = setTimeout(() => showMistakes(event.mistakes), isTyping ? MS_BEFORE_BLAME : 0);
    if (!shown.has("form") && event.mistakes.length) {
      $("as-file").open = true;
      $("yaml").value ||= state.draft.base;
    }
  }
  if (event.answer) showAnswer(event);
}

function showAnswer({ answer, is_final: isFinal }) {
  const root = $("answer"), figure = root.querySelector(".beside > figure"), isWhatIf = Object.keys(whatIf).length > 0;
  root.innerHTML = answer;
  translate(all("p:not(.headline), dd, li", root));
  if (!isFinal) for (const fold of all("details", root)) fold.open = false;
  // The last figure holds its place, faded, until the new one is drawn.
  if (figure && !isFinal) root.querySelector(".beside")?.append(figure), figure.classList.add("stale");
  const headline = root.querySelector(".headline").textContent;
  if (!isWhatIf) $("what-if").querySelector("span").textContent = headline;
  $("what-if").hidden = !isWhatIf;
  $("peek").textContent = headline;
  if (isFinal) $("spoken").textContent = headline;
  trouble();
  setStale(false);
}

function showScreen(id) {
  for (const screen of all("main")) screen.hidden = screen.id !== id;
  $("restart").hidden = id === "start";
  $("resume").hidden = !state;
  $(id).querySelector("h1").focus({ preventScroll: true });
  scrollTo(0, 0);
}

function openStudy() {
  shown.clear();
  for (const id of ["form", "sliders", "table", "records", "fits", "answer"]) $(id).replaceChildren();
  $("fitted").hidden = $("what-if").hidden = true;
  $("yaml").value = $("yaml").dataset.edited = "";
  $("question").textContent = state.question;
  const isFleet = state.draft.assets !== null;
  all("[data-task=whole]")[0].hidden = isFleet;
  all("[data-task=workbook]")[0].textContent = isFleet ? "Plan as a workbook" : "Workbook";
  showMistakes([]);
  showScreen("study");
  changed();
}

async function begin(question, query, files = []) {
  const page = crypto.randomUUID().replaceAll("-", "");
  await upload(page, files);
  state = { page, question, draft: await (await post("start", { page, ...query })).json() };
  openStudy();
}

async function take(purpose, files) {
  if (!files.length) return;
  if (purpose === "study") {
    if (files.some(({ name }) => /\.(zip|ya?ml)$/i.test(name))) return begin("Your saved study", {}, files);
    // Records alone start the first question.
    const first = document.querySelector("[data-question]");
    await begin(first.firstChild.textContent, { question: first.dataset.question });
    purpose = "/activities/life";
  }
  const names = await upload(state.page, files), { draft } = state;
  if (purpose === "assets") {
    draft.assets = names[0];
    for (const path in draft.fields) if (/^\/fleet\/(columns\/|sheet|encoding|decimal|day_first|group_by)/.test(path)) delete draft.fields[path];
  } else if (purpose !== "other") {
    forgetCorrections(purpose);
    draft.fields[`${purpose}/fit`] = names.length > 1 ? names : names[0];
  }
  changed();
}

function on(type, handler) {
  document.addEventListener(type, async (event) => {
    try {
      await handler(event.target, event);
    } catch (error) {
      trouble(error.message);
    }
  });
}

on("input", (control) => {
  const { path, slides } = control.dataset, fields = state?.draft.fields;
  if (control.id === "yaml") return (control.dataset.edited = "yes");
  if (slides) return slide(control), changed("what_if");
  if (path) fields[path] = "isList" in control.dataset ? control.value.split(";") : control.value;
  else if (control.id === "aim") {
    const [, sense, quantity] = control.value.match(/^(\w+) (.*)$/s);
    Object.assign(fields, { "/optimize/minimize": null, "/optimize/maximize": null, [`/optimize/${sense}`]: quantity });
  } else if (control.closest(".limit")) fields[LIMITS] = placeLimits();
  else if (control.matches("[data-column], [data-word], [data-status]")) correct(control);
  else if ("sets" in control.dataset) {
    if (control.dataset.was) fields[`/fleet/columns/${control.dataset.was}`] = "none";
    if (control.value) fields[`/fleet/columns/${control.value}`] = control.dataset.sets;
  } else return;
  changed();
});

on("change", async (input) => {
  if (input.type !== "file") return;
  trouble();
  await take(input.closest("[data-drop]").dataset.drop, [...input.files]).finally(() => (input.value = ""));
});

on("click", async (target) => {
  const button = target.closest("button");
  if (!button) return;
  const { question, example, task, guesses, forget } = button.dataset;
  trouble();
  if (question) await begin(button.firstChild.textContent, { question });
  else if (example) await begin(button.textContent, { example });
  else if (task) request(task);
  else if (guesses || forget) correct(button), changed();
  else if (button.closest(".limit")) {
    button.closest(".limit").remove();
    state.draft.fields[LIMITS] = placeLimits();
    $("add-limit").focus();
    changed();
  } else if (button.id === "add-limit") addLimit().querySelector("select").focus();
  else if (button.id === "restart") showScreen("start");
  else if (button.closest("#resume")) showScreen("study");
  else if (button.id === "cancel") {
    waiting = null;
    running?.abort();
    $("cancelled").hidden = false;
    $("cancelled").querySelector("button").focus();
  } else if (button.id === "keep") Object.assign(state.draft.fields, whatIf), fill($("form")), changed();
  else if (button.id === "reset" || button.closest("#cancelled")) changed();
  else if (button.id === "use-yaml") {
    const text = $("yaml").value;
    Object.assign(state.draft, { base: text, fields: {} });
    openStudy();
    $("yaml").value = text;
  }
});

on("submit", (_, event) => event.preventDefault());
on("dragover", (_, event) => event.preventDefault());
on("drop", (target, event) => {
  if (!event.dataTransfer.files.length) return;
  event.preventDefault();
  const zone = target.closest("[data-drop]") ?? document.querySelector("main:not([hidden]) [data-drop]");
  return take(zone.dataset.drop, [...event.dataTransfer.files]);
});

// While the answer is out of sight, its headline stays at the foot of the window.
new IntersectionObserver(([seen]) => ($("peek").hidden = seen.isIntersecting), { rootMargin: "0px 0px -160px" }).observe($("answer"));

if (state) openStudy();
else showScreen("start");
