// Numbers as people type them, and messages in the form's own words.
const COMMA_IS_DECIMAL = (1.5).toLocaleString(navigator.language).includes(",");
const TAKES_A_NUMBER = /^\/(use$|parameters\/|optimize\/over\/|fleet\/(setup_cost|horizon|limit\/most)$)/;
// In a message: a quoted key, perhaps with a value, or a bare one that has an underscore.
const KEY = /(?<![\w'])((?:[Tt]he )?options? )?'([\w.]+)(: [^']+)?'|(?<![\w.])[a-z]\w*_\w+(?![\w']|\.\w)/g;
const RENAME = /, (rename it|name it like its parameter)\./;

// A study has decimal points and no separators. Only "9,000" needs the browser's language to be read.
function plainNumber(text) {
  const parts = text.match(/^\s*([^\w\s(.,]?\s*)(\d(?:[\d.,'’\s]*\d)?)(k\b)?((?:\s*[%\p{Sc}]|\s+\p{L})[^,]*|\s*)$/u);
  if (!parts) return text;
  const [, sign, digits, kilo, unit] = parts;
  const grouped = digits.match(/^([1-9]\d{0,2}([.,'’\s])\d{3}(?:\2\d{3})*)(?:(?!\2)[.,](\d+))?$/);
  let number = digits;
  if (/^[1-9]\d{0,2}[.,]\d{3}$/.test(digits)) number = COMMA_IS_DECIMAL ? digits : digits.replace(",", "");
  else if (grouped) number = grouped[1].replace(/\D/g, "") + (grouped[3] ? `.${grouped[3]}` : "");
  else if (/^\d+,\d+$/.test(digits)) number = digits.replace(",", ".");
  if (!/^\d+(\.\d+)?$/.test(number)) return text;
  return number === digits && !kilo ? text : `${sign}${kilo ? Number(`${number}e3`) : number}${unit}`.trim();
}

// Said under a field whose number was rewritten, or whose point may have been meant to part thousands.
function readAs(text) {
  const plain = plainNumber(text), [doubtful] = text.match(/(?<![\d.,])[1-9]\d{0,2}\.\d{3}(?![\d.,e])/) ?? [];
  if (plain !== text) return `Read as ${plain}`;
  const isDoubtful = doubtful && (COMMA_IS_DECIMAL || doubtful.endsWith("00"));
  return isDoubtful ? `Read as ${Number(doubtful)}, not ${doubtful.replace(".", "")}` : "";
}

function plainFields(fields) {
  const plain = (path, text) => (typeof text === "string" && TAKES_A_NUMBER.test(path) ? plainNumber(text) : text);
  return Object.fromEntries(Object.entries(fields).map(([path, text]) => [path, plain(path, text)]));
}

// Messages name the keys of a study file. Returns a function that puts the labels of their controls instead.
function translator() {
  const hasTable = all("[data-sets]").length > 0;
  const keys = new Map(), options = new Map();
  const theirs = new Set(all(".records th, .words strong").map((each) => each.textContent.toLowerCase()));
  for (const choice of all("[data-column] option")) options.set(choice.value, { label: choice.text });
  if (all("[data-column]").length) for (const [key, label] of Object.entries(JSON.parse($("words").dataset.words))) options.set(key, { label });
  for (const control of all("[data-path]")) {
    const { path } = control.dataset, [, key] = path.match(/^(?:\/activities\/[^/]+|\/parameters|\/fleet)?\/([^/]+)$/) ?? [];
    if (key) (/^\/(activities|fleet)\//.test(path) ? options : keys).set(key, { label: control.labels[0].textContent, control });
  }
  return (text) => {
    const named = [];
    const words = text.replace(RENAME, hasTable ? ", choose that under its heading." : "$&").replace(KEY, (whole, isOption, key, value) => {
      const found = !key ? keys.get(whole) : isOption ? options.get(key) ?? keys.get(key) : keys.get(key) ?? options.get(key);
      if (!found || (!isOption && theirs.has((key ?? whole).toLowerCase()))) return whole;
      if (found.control) named.push(found.control);
      if (key) return `${isOption && found.control ? isOption.replace("option", "field") : ""}“${found.label}${value ?? ""}”`;
      return /^(Weibull|.[A-Z])/.test(found.label) ? found.label : found.label[0].toLowerCase() + found.label.slice(1);
    });
    return { words, named };
  };
}

// Returns the controls that the texts name.
function translate(elements) {
  const inWords = translator();
  return elements.filter((each) => !each.children.length).flatMap((each) => {
    const { words, named } = inWords(each.textContent);
    if (words !== each.textContent) each.textContent = words;
    return named;
  });
}

function unfold(element) {
  for (let fold = element; (fold = fold.closest("details")); fold = fold.parentElement) fold.open = true;
}
