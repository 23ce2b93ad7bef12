// Keeps the playground's state in its link, and its views up with that state.

import { byId, make, offerThemes } from "./dom.js";
import { Editor } from "./editor.js";
import { VIEWS, copyText, inPageWords } from "./views.js";

/** @typedef {import("./views.js").State} State */

/** How long typing must pause before the view is asked again, in milliseconds. */
const PAUSE = 40;
/** @type {State} */
const BLANK = { view: "run", step: "", program: "", second: "", sheet: "", inputs: "", stdin: "", observe: "", scope: "static", total: "", written: "", law: "", bytecode: "" };
const client = String(Math.random());
const editors = Object.fromEntries(["program", "second", "sheet"].map((id) => [id, new Editor(/** @type {HTMLTextAreaElement} */ (byId(id)))]));
const menu = /** @type {HTMLSelectElement} */ (byId("examples"));
const fields = Object.keys(BLANK).filter((id) => id !== "view" && id !== "step");
/** @type {Record<string, State>} */
const examples = await (await fetch("examples")).json();
/** @type {Map<string, AbortController>} */
const latest = new Map();
let state = BLANK;
let [refreshing, saving] = [0, 0];

/**
 * Ends the earlier work of this name. What was waiting for that is rejected, so a late answer is never drawn.
 * @param {string} name
 */
function supersede(name) {
  latest.get(name)?.abort();
  const controller = new AbortController();
  latest.set(name, controller);
  return controller.signal;
}

/**
 * @param {AbortSignal} signal
 * @param {string} topic
 * @returns {import("./views.js").Ask}
 */
function asking(signal, topic) {
  return async (question, changes) => {
    const body = JSON.stringify({ ...state, ...changes, question, client: `${client} ${topic}` });
    const response = await fetch("ask", { method: "POST", headers: { "content-type": "application/json" }, body, signal });
    if (!response.ok) throw new Error(await response.text());
    return response.json();
  };
}

/** @param {string} id */
async function lint(id) {
  const signal = supersede(id);
  const { fields: shown } = VIEWS[state.view];
  if (id === "sheet" || !shown.includes(id)) return;
  const changes = { program: state[id], law: shown.includes("law") ? state.law : "", runs: shown.includes("inputs") ? "yes" : "" };
  const answer = await asking(signal, id)("lint", changes).catch(() => null);
  if (!answer?.stdout || signal.aborted) return;
  const { colours = [], error, problems = [{ severity: "error", message: error?.message }] } = JSON.parse(answer.stdout);
  editors[id].show({ colours, problems });
}

/** @param {AbortSignal} signal */
async function drawView(signal) {
  const failed = (/** @type {Error} */ error) => [make("pre", "pane no", error instanceof TypeError ? "The server does not answer." : inPageWords(error.message))];
  const drawn = await VIEWS[state.view].draw(asking(signal, "view"), state).catch(failed);
  if (signal.aborted) return;
  byId("view").replaceChildren(...drawn);
  byId("view").ariaBusy = "false";
}

function link() {
  const changed = Object.entries(state).filter(([name, value]) => value !== BLANK[name] || name === "view");
  return new URL(`#${new URLSearchParams(changed)}`, location.href).href;
}

/** Browsers refuse too many changes of the link in a short time, so a refused one is made again. */
function save() {
  clearTimeout(saving);
  try {
    history.replaceState(null, "", link());
  } catch {
    // The next attempt is below.
  }
  if (location.href !== link()) saving = setTimeout(save, 1000);
}

/** @param {State} changes */
function change(changes) {
  state = { ...state, ...changes };
  save();
  for (const id of fields) {
    const field = /** @type {HTMLInputElement} */ (byId(id));
    if (field.type === "checkbox") field.checked = state[id] !== "";
    else if (field.value !== state[id]) field.value = state[id];
    document.querySelector(`[data-for="${id}"]`)?.toggleAttribute("hidden", !VIEWS[state.view].fields.includes(id));
  }
  for (const tab of /** @type {HTMLCollectionOf<HTMLElement>} */ (byId("tabs").children)) {
    const isSelected = tab.id === `tab-${state.view}`;
    Object.assign(tab, { ariaSelected: String(isSelected), tabIndex: isSelected ? 0 : -1 });
  }
  for (const [id, editor] of Object.entries(editors)) {
    editor.follow();
    lint(id);
  }
  byId("view").ariaBusy = "true";
  clearTimeout(refreshing);
  refreshing = setTimeout(drawView, PAUSE, supersede("view"));
}

function followLink() {
  menu.value = "";
  const given = [...new URLSearchParams(location.hash.slice(1))].filter(([name]) => Object.hasOwn(BLANK, name));
  const wanted = { ...BLANK, ...(given.length > 0 ? Object.fromEntries(given) : Object.values(examples)[0]) };
  change({ ...wanted, view: Object.hasOwn(VIEWS, wanted.view) ? wanted.view : BLANK.view });
}

const names = Object.keys(VIEWS);
for (const [at, view] of names.entries()) {
  const tab = byId("tabs").appendChild(Object.assign(make("button", "", VIEWS[view].title), { id: `tab-${view}`, role: "tab" }));
  tab.addEventListener("click", () => change({ view }));
  tab.addEventListener("keydown", ({ key }) => {
    const target = { ArrowLeft: at - 1, ArrowRight: (at + 1) % names.length, Home: 0, End: -1 }[key];
    if (target === undefined) return;
    change({ view: names.at(target) ?? view });
    byId(`tab-${state.view}`).focus();
  });
}
for (const id of fields) {
  const field = /** @type {HTMLInputElement} */ (byId(id));
  field.addEventListener("input", () => {
    menu.value = "";
    change({ [id]: field.type === "checkbox" ? (field.checked ? "yes" : "") : field.value });
  });
}
menu.append(...Object.keys(examples).map((title) => new Option(title)));
menu.addEventListener("change", () => {
  if (!menu.value) return;
  // The Back button then returns to the work that this replaces.
  history.pushState(null, "", link());
  change({ ...BLANK, ...examples[menu.value] });
});
addEventListener("hashchange", followLink);
addEventListener("message", ({ source, data }) => {
  const frame = byId("view").querySelector("iframe");
  if (!frame || source !== frame.contentWindow) return;
  if (data.height) frame.style.height = `${Number(data.height)}px`;
  if (data.step === undefined) return;
  state = { ...state, step: String(Number(data.step) || "") };
  save();
});
byId("link").addEventListener("click", () => copyText(byId("link"), link()));
offerThemes();
byId("theme").addEventListener("click", () => change({}));
followLink();
