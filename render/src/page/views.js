// The playground's views. Each asks the command line, and draws its answer.

import { make } from "./dom.js";

/**
 * @typedef {Record<string, string>} State
 * @typedef {{code: number, stdout: string, stderr: string}} Answer
 * @typedef {(question: string, changes?: State) => Promise<Answer>} Ask
 * @typedef {{title: string, fields: string[], draw: (ask: Ask, state: State) => Promise<Node[]>}} View
 * @typedef {{outcome: string, reason?: string, value?: string, output: string[], state: Record<string, string>,
 *   arrays?: Record<string, string[]>}} Run
 */

/** By exit code. */
const TONES = ["yes", "no", "no", "undecided"];
/** One with more characters is folded. */
const LONG_FORMULA = 200;
const RUNNING = ["program", "inputs", "stdin", "scope"];

/** @type {Record<string, string>} */
const ENGINES = {
  natural: "natural semantics",
  structural: "structural semantics",
  denotational: "denotational semantics",
  am: "abstract machine",
  vm: "bytecode interpreter",
  jit: "native code",
  auto: "interpreter, then native",
};
/** What the page calls the command line's flags. */
const PAGE_WORDS = Object.entries({
  "out-of-fuel (the fuel ran out (--fuel))": "stopped, as it ran too long for this page",
  "`whilst trace`": "the Sequence view",
  "add `--law`": "tick “A law”",
  "`--as-written`": "“Judge my outline as written”",
  "`--total`": "“Prove that it ends”",
  "--max-states": "the limit on configurations",
});

/** @param {string} message */
export const inPageWords = (message) => PAGE_WORDS.reduce((text, [flag, words]) => text.replaceAll(flag, words), message);

/** @param {string} text */
const plain = (text) => make("pre", "pane", text);

/** @param {string} text */
const note = (text) => make("p", "note", inPageWords(text));

/**
 * @param {string} word
 * @param {number} code
 */
const verdict = (word, code) => make("p", `verdict ${TONES[code]}`, word);

/** @param {(Node | string)[][]} rows */
function table(rows) {
  const lines = rows.map(([name, ...cells]) => make("tr", "", make("th", "", name), ...cells.map((cell) => make("td", "", cell))));
  return make("div", "pane scroll", make("table", "", make("tbody", "", ...lines)));
}

/**
 * An answer's JSON, unless it is an error.
 * @param {Answer} answer
 */
function parsed({ code, stdout, stderr }) {
  const object = JSON.parse(stdout || "{}");
  if (code === 2 || !stdout) throw new Error(object.error ? `${object.error.line ? `line ${object.error.line}: ` : ""}${object.error.message}` : stderr);
  return object;
}

/**
 * An answer in the command line's own words, which end in its verdict.
 * @param {Answer} answer
 */
function inWords({ code, stdout, stderr }) {
  if (code === 2) throw new Error(stderr);
  const lines = stdout.trimEnd().split("\n");
  const last = verdict(lines.pop() ?? "", code);
  const rest = [lines.join("\n"), stderr].join("\n").trim();
  return rest ? [last, plain(inPageWords(rest))] : [last];
}

/**
 * A text with remarks under its lines.
 * @param {string} text
 * @param {{line: number, verdict: string, words: (Node | string)[]}[]} remarks
 */
function marked(text, remarks) {
  /** @type {Record<string, string>} */
  const signs = { holds: "✓", right: "✓", fails: "✗", wrong: "✗" };
  const lines = text.split("\n").flatMap((line, at) => [
    make("div", "", line),
    ...remarks.filter((it) => it.line === at + 1).map((it) => make("div", `remark ${it.verdict}`, `${signs[it.verdict] ?? "?"} `, ...it.words)),
  ]);
  return make("pre", "pane listing", ...lines);
}

/** @param {Run} run */
function described({ outcome, reason, value, output, state, arrays }) {
  const parts = [
    ...(value === undefined ? [] : [`value ${value}`]),
    ...Object.entries(state).map(([name, it]) => `${name} = ${it}`),
    ...Object.entries(arrays ?? {}).map(([name, it]) => `${name} = [${it.join(", ")}]`),
    ...(output.length > 0 ? [`printed ${output.join(" ")}`] : []),
  ];
  return `${outcome}${reason ? ` (${reason})` : ""}: ${parts.join(", ")}`;
}

/**
 * @param {string} command
 * @returns {View["draw"]}
 */
function derivation(command) {
  return async (ask) => {
    const [text, latex] = await Promise.all([ask(command), ask(`${command}-latex`)]);
    if (text.code === 2) throw new Error(text.stderr);
    const copy = make("button", "", "Copy LaTeX");
    copy.addEventListener("click", () => copyText(copy, latex.stdout));
    return [copy, plain(text.stdout + text.stderr), make("details", "", make("summary", "", "LaTeX"), plain(latex.stdout))];
  };
}

/**
 * @param {HTMLElement} button
 * @param {string} text
 */
export async function copyText(button, text) {
  const title = (button.dataset.title ??= button.textContent ?? "");
  // A page that is not served from this computer has no clipboard.
  const copied = await navigator.clipboard?.writeText(text).then(() => true, () => false);
  button.textContent = copied ? "Copied" : "Please copy it by hand";
  setTimeout(() => (button.textContent = title), 1500);
}

/**
 * @param {Ask} ask
 * @param {string} program
 */
async function obligations(ask, program) {
  const answer = await ask("obligations", { program });
  /** @type {{verdict: string, notes: string[], obligations: {line: number, verdict: string, claim: string, formula: string, state: State | null}[]}} */
  const judged = parsed(answer);
  const remarks = judged.obligations.map(({ line, verdict, claim, formula, state }) => {
    const values = Object.entries(state ?? {}).map(([name, value]) => `${name} = ${value}`);
    const code = make("code", "", formula);
    const shown = formula.length > LONG_FORMULA ? make("details", "", make("summary", "", "its formula"), code) : code;
    return { line, verdict, words: [claim, values.length > 0 ? `: not when ${values.join(", ")}` : "", shown] };
  });
  return [verdict(judged.verdict, answer.code), marked(program, remarks), ...judged.notes.filter((it) => !program.includes(it)).map(note)];
}

/** @type {Record<string, View>} */
export const VIEWS = {
  run: {
    title: "Run",
    fields: RUNNING,
    async draw(ask) {
      const answer = await ask("check");
      /** @type {{verdict: string, engines: Record<string, Run>, notes: string[], explorations?: object}} */
      const { verdict: word, engines, notes, explorations } = parsed(answer);
      const rows = Object.entries(engines).map(([name, run]) => [ENGINES[name] ?? name, inPageWords(described(run))]);
      const chose = explorations ? ["This program makes choices, and each row is just one run. Outcomes lists them all."] : [];
      return [verdict(word === "agree" ? "The engines agree" : word, answer.code), table(rows), ...[...chose, ...notes].map(note)];
    },
  },
  step: {
    title: "Step",
    fields: [...RUNNING, "bytecode"],
    async draw(ask, state) {
      const frame = document.createElement("iframe");
      frame.sandbox.add("allow-scripts");
      const theme = document.documentElement.dataset.theme;
      const html = parsed(await ask("explain")).html.replace("<html ", theme ? `<html data-theme="${theme}" ` : "<html ");
      return [Object.assign(frame, { title: "The stepper", name: state.step, srcdoc: html })];
    },
  },
  tree: { title: "Tree", fields: RUNNING, draw: derivation("tree") },
  sequence: { title: "Sequence", fields: RUNNING, draw: derivation("trace") },
  outcomes: { title: "Outcomes", fields: RUNNING, draw: async (ask) => inWords(await ask("explore")) },
  prove: {
    title: "Prove",
    fields: ["program", "scope", "total", "written"],
    async draw(ask, state) {
      if (state.written) return obligations(ask, state.program);
      const answer = await ask("verify");
      const outline = answer.stdout.replace(/proved\n$/, "");
      // With no outline there are only notes.
      const hasOutline = answer.code === 0 && outline.split("\n").some((line) => line && !line.startsWith("//"));
      if (!hasOutline) return inWords(answer);
      const [word, ...rest] = await obligations(ask, outline.trimEnd()).catch(() => inWords({ ...answer, stderr: "" }));
      return [word, ...(answer.stderr ? [plain(answer.stderr)] : []), ...rest];
    },
  },
  compare: {
    title: "Compare",
    fields: ["program", "second", "observe", "scope", "law"],
    draw: async (ask, state) => (state.second.trim() ? inWords(await ask("equiv")) : [note("Write a second program to compare the first with.")]),
  },
  mark: {
    title: "Mark",
    fields: ["sheet", "scope"],
    async draw(ask, state) {
      const answer = await ask("mark");
      /** @type {{verdict: string, right: number, lines: {line: number, verdict: string, message: string}[]}} */
      const { verdict: word, right, lines } = parsed(answer);
      const remarks = lines.filter((it) => it.verdict !== "right").map((it) => ({ ...it, words: [it.message] }));
      return [verdict(`${word}: ${right} of ${lines.length} lines are right`, answer.code), marked(state.sheet, remarks)];
    },
  },
  times: {
    title: "Times",
    fields: RUNNING,
    async draw(ask) {
      /** @type {[string, {finished: boolean, outcome: string, run_ms: number, compile_ms: number}][]} */
      const engines = Object.entries(parsed(await ask("bench")).engines);
      const total = (/** @type {typeof engines[0][1]} */ it) => Math.max(it.run_ms + it.compile_ms, 1e-3);
      const logs = engines.filter(([, it]) => it.finished).map(([, it]) => Math.log10(total(it)));
      const [least, most] = [Math.min(...logs) - 0.3, Math.max(...logs)];
      const rows = engines.map(([name, it]) => {
        if (!it.finished) return [ENGINES[name] ?? name, "did not end in time", ""];
        const bar = make("div", "bar");
        bar.style.width = `${(100 * (Math.log10(total(it)) - least)) / (most - least)}%`;
        return [ENGINES[name] ?? name, `${Number(total(it).toPrecision(3))} ms${it.outcome === "final" ? "" : `, to end in: ${it.outcome}`}`, bar];
      });
      return [table(rows), note("Each time is a median, and includes compiling. The scale is logarithmic.")];
    },
  },
};
