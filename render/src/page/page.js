// Draws the data that `whilst explain` embeds. Program text only ever goes into text nodes.

import { byId, make, offerThemes } from "./dom.js";

/**
 * @typedef {[text: string, point: number | null]} Piece
 * @typedef {[name: string, meaning: string][]} Legend
 * @typedef {[rules: number, point: number | null, term: number | null, locals: number | null,
 *   values: number[], machineValues: number[] | null, ran: number[], agrees: number, depth: number,
 *   calls: number[]]} Row
 *   Numbers are positions in `strings`. The last value is the latest output. `ran` has a line of
 *   code and then a stack for each instruction.
 * @typedef {{variables: string[], legend: Legend, partsAt: number | null,
 *   endings: (string | null)[], rows: Row[]}} Run
 * @typedef {{legend: Legend, nodes: [conclusion: string, label: string | null, premises: number[]][]}} Tree
 * @typedef {[x: number, y: number, width: number, height: number, lines: string[]]} Box
 * @typedef {{vertices: [kind: string, details: string[], box: Box][],
 *   edges: [point: number | null, label: Box, halves: [path: string, backwards: boolean][]][],
 *   way: number[], whole: boolean, legend: Legend,
 *   outcomes: [kind: string, state: string, output: string[]][], outcomeCount: number,
 *   loops: boolean, complete: boolean}} Graph
 * @typedef {{title: string, inputs: string[], provenance: string, machine: string,
 *   source: [runs: [text: string, colour: string][], point: number | null][],
 *   code: Piece[], native: Piece[] | string, run: Run | string, tree: Tree | null, graph: Graph | null,
 *   loops: {loop: string, rows: (string | null)[][]}[], strings: string[]}} Data
 */

const MOST_INSTRUCTIONS = 200;
/** So many colours tie statements to their code, in turn. */
const BANDS = 5;
/** The tree opens with about this many inferences unfolded. */
const OPEN_INFERENCES = 5;

/**
 * @param {string} tag
 * @param {Record<string, string | number>} attributes
 * @param {(Node | string)[]} children
 */
function draw(tag, attributes, ...children) {
  const element = document.createElementNS(byId("graph").namespaceURI, tag);
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, String(value));
  element.append(...children);
  return element;
}

/**
 * @param {HTMLElement} list
 * @param {string[][]} entries
 */
function define(list, entries) {
  list.replaceChildren(...entries.flatMap(([name, meaning]) => [make("dt", "", name), make("dd", "", meaning)]));
}

/**
 * The entries for the names in some text, and for the names in those.
 * @param {Map<string, string>} legend
 * @param {string} text
 */
function namesIn(legend, text) {
  const found = new Map([["", text]]);
  for (const meaning of found.values()) {
    for (const word of meaning.match(/[\p{L}_][\p{L}\p{N}_']*/gu) ?? []) {
      const entry = legend.get(word);
      if (entry !== undefined) found.set(word, entry);
    }
  }
  return [...found].slice(1);
}

/**
 * Scrolls a listing, and not the page, so that an element shows.
 * @param {Element | undefined} element
 */
function reveal(element) {
  const pane = element?.parentElement;
  if (!(element instanceof HTMLElement) || !pane) return;
  const top = element.offsetTop - pane.scrollTop;
  if (top < 0 || top > pane.clientHeight - 4 * element.offsetHeight) pane.scrollTop = element.offsetTop - pane.clientHeight / 3;
}

/**
 * Scrolls a pane, and not the page, so that an element is in its middle.
 * @param {Element} pane
 * @param {Element} element
 */
function centre(pane, element) {
  const [outer, inner] = [pane, element].map((it) => it.getBoundingClientRect());
  pane.scrollLeft += inner.left - outer.left - Math.max(outer.width - inner.width, 0) / 2;
  pane.scrollTop += inner.top - outer.top - (outer.height - inner.height) / 2;
}

/**
 * Moves a class from the elements that have it to these.
 * @param {string} className
 * @param {Element[]} elements
 */
function mark(className, elements) {
  for (const element of document.querySelectorAll(`.${className}`)) element.classList.remove(className);
  for (const element of elements) element.classList.add(className);
}

/** @param {string | number | null | undefined} point */
function belongingTo(point) {
  return [...document.querySelectorAll(`[data-point="${point}"]`)];
}

/** @param {Data} data */
function showCode(data) {
  const native = typeof data.native === "string" ? [/** @type {Piece} */ ([data.native, null])] : data.native;
  /**
   * @param {HTMLElement} element
   * @param {number | null} point
   */
  const tie = (element, point) => {
    if (point !== null) Object.assign(element.dataset, { point, band: point % BANDS });
    return element;
  };
  for (const [runs, point] of data.source) {
    const piece = make("span", "", ...runs.map(([text, colour]) => (colour ? make("span", colour, text) : text)));
    if (point !== null) piece.tabIndex = 0;
    byId("source").append(tie(piece, point));
  }
  for (const [id, lines] of Object.entries({ code: data.code, native })) {
    for (const [text, point] of lines) byId(id).append(tie(make("div", "", text), point));
  }
  for (const kind of ["pointerover", "focusin"]) {
    document.addEventListener(kind, ({ target }) => {
      if (!(target instanceof Element)) return;
      const lit = belongingTo(target.closest("[data-point]")?.getAttribute("data-point"));
      mark("lit", lit);
      const others = ["source", "code", "native"].map(byId).filter((pane) => !pane.contains(target));
      for (const pane of others) reveal(lit.find((element) => pane.contains(element)));
    });
  }
}

/**
 * @param {Data} data
 * @param {Run} run
 * @param {number} at
 */
function showStates({ strings }, run, at) {
  const [, , , , values, machineValues] = run.rows[at];
  const earlier = run.rows[Math.max(at - 1, 0)][4];
  const rows = [...run.variables, "last output"].flatMap((name, index) => {
    const pair = [values[index], (machineValues ?? values)[index]].map((value) => strings[value]);
    if (index === run.variables.length && pair.join("") === "") return [];
    const cells = pair.map((text) => make("td", values[index] !== earlier[index] && pair[0] === pair[1] ? "changed" : "", text || "none"));
    return [make("tr", pair[0] === pair[1] ? "" : "differs", make("th", "", name), ...cells)];
  });
  const titles = ["", "semantics", "machine"].map((title) => make("th", "", title));
  byId("states").replaceChildren(make("thead", "", make("tr", "", ...titles)), make("tbody", "", ...rows));
}

/**
 * @param {Run} run
 * @param {number} at
 */
function verdict({ rows, endings, partsAt }, at) {
  const agrees = rows[at][7] === 1;
  const parted = at === partsAt ? "✗ They part here." : "✗ They differ.";
  if (at < rows.length - 1) return agrees ? "✓ The states match." : parted;
  if (endings[0] === null) return `${agrees ? "✓ The states match." : parted} The run goes on; --max-steps shows more.`;
  if (agrees) return `✓ Both end alike: ${endings[0]}.`;
  return `${parted} The semantics: ${endings[0]}. The machine: ${endings[1] ?? "still running"}.`;
}

/**
 * @param {Data} data
 * @param {Run} run
 */
function showStepper(data, run) {
  const { strings } = data;
  const [legend, last] = [new Map(run.legend), run.rows.length - 1];
  const slider = /** @type {HTMLInputElement} */ (byId("slider"));
  const steps = last - (run.endings[0] === null ? 0 : 1);
  let at = 0;

  /** @param {number} wanted */
  function go(wanted) {
    at = Math.max(0, Math.min(last, wanted));
    const [rules, point, term, locals, , , ran, agrees, depth, calls] = run.rows[at];
    slider.value = String(at);
    byId("position").textContent = at > steps ? "the end" : `step ${at} of ${steps}`;
    byId("verdict").textContent = verdict(run, at);
    byId("verdict").className = agrees ? "" : "differs";
    const remaining = term === null ? "nothing" : strings[term];
    const facts = [["rules", strings[rules]], ["to run", remaining], ["locals", locals === null ? "" : strings[locals]]];
    define(byId("semantics"), [...facts.filter(([, text]) => text), ...namesIn(legend, remaining)]);
    const outer = depth > calls.length ? [["", `and ${depth - calls.length} more`]] : [];
    define(byId("calls"), [...calls.map((call, index) => [`depth ${depth - index}`, strings[call]]), ...outer, ["depth 0", "the program"]]);
    const lines = ran.filter((_, index) => index % 2 === 0).slice(0, MOST_INSTRUCTIONS);
    const items = lines.map((line, index) => {
      const text = (data.code[line]?.[0] ?? "…").replace(/^\S+: |\($/g, "").trim();
      return make("li", "", make("span", "", text), make("span", "", `stack ${strings[ran[2 * index + 1]] || "ε"}`));
    });
    byId("ran").replaceChildren(...(items.length > 0 ? items : [make("li", "", make("span", "", "no instructions for this step"))]));
    showStates(data, run, at);
    const statement = belongingTo(point).filter((element) => byId("source").contains(element));
    const code = lines.flatMap((line) => byId("code").children[line] ?? []);
    const native = belongingTo(point).filter((element) => byId("native").contains(element));
    mark("current", [...statement, ...code, ...native]);
    reveal(native[0]);
    reveal(statement[0]);
    reveal(code[0]);
    const vertex = document.querySelectorAll("#graph .vertex")[data.graph?.way[at] ?? -1];
    mark("visited", vertex ? [vertex] : []);
    if (vertex) centre(byId("graph-pane"), vertex);
    parent.postMessage({ step: at }, "*");
  }

  /** @type {[id: string, key: string, target: () => number][]} */
  const moves = [
    ["first", "Home", () => 0],
    ["back", "ArrowLeft", () => at - 1],
    ["next", "ArrowRight", () => at + 1],
    ["last", "End", () => last],
    ["parting", "d", () => run.partsAt ?? at],
  ];
  for (const [id, , target] of moves) byId(id).addEventListener("click", () => go(target()));
  document.addEventListener("keydown", (event) => {
    const move = moves.find(([, key]) => key === event.key);
    if (!move || event.altKey || event.ctrlKey || event.metaKey) return;
    event.preventDefault();
    go(move[2]());
  });
  slider.max = String(last);
  slider.addEventListener("input", () => go(Number(slider.value)));
  byId("parting").hidden = run.partsAt === null;
  byId("parting").textContent = (run.partsAt ?? 0) > steps ? "They part at the end" : `They part at step ${run.partsAt}`;
  byId("calls-pane").hidden = run.rows.every((row) => row[8] === 0);
  // The playground names its frame after the step that it was at.
  go(Number(window.name) || 0);
}

/** @param {Tree} tree */
function showTree({ nodes, legend }) {
  const meanings = new Map(legend);
  const open = new Set([0]);
  for (const at of open) if (open.size < OPEN_INFERENCES) nodes[at][2].forEach((premise) => open.add(premise));
  const updateLegend = () => define(byId("tree-legend"), namesIn(meanings, byId("tree").innerText).sort(([a], [b]) => a.length - b.length || (a < b ? -1 : 1)));

  /**
   * Premises are only made when they are first shown, so a huge tree costs nothing.
   * @param {number} at
   * @returns {HTMLElement}
   */
  function inference(at) {
    const [text, label, premises] = nodes[at];
    const above = make("div", "premises");
    const conclusion = make(premises.length > 0 ? "button" : "div", label === null && premises.length === 0 ? "conclusion bare" : "conclusion", text);
    const show = (/** @type {boolean} */ unfolded) => {
      conclusion.setAttribute("aria-expanded", String(unfolded));
      above.replaceChildren(...(unfolded ? premises.map(inference) : ["⋮"]));
    };
    if (premises.length > 0) {
      show(open.has(at) && premises.every((premise) => open.has(premise)));
      conclusion.addEventListener("click", () => {
        show(conclusion.getAttribute("aria-expanded") === "false");
        updateLegend();
      });
    }
    return make("div", "inference", above, make("span", "label", label ?? ""), conclusion);
  }

  byId("tree-section").hidden = false;
  const root = byId("tree").appendChild(inference(0));
  centre(byId("tree"), root.children[2]);
  updateLegend();
}

/**
 * @param {Box} box
 * @param {Record<string, string | number>} attributes
 */
function drawBox([x, y, width, height, lines], attributes) {
  const texts = lines.map((line, at) => draw("text", { x, y: y + 16 * (at - (lines.length - 1) / 2) }, line));
  return draw("g", attributes, draw("rect", { x: x - width / 2, y: y - height / 2, width, height, rx: 5 }), ...texts);
}

/** @param {Graph} graph */
function showGraph(graph) {
  const { vertices, edges } = graph;
  const arrows = edges.flatMap(([point, , halves]) =>
    halves.map(([d, backwards], half) => {
      const head = half === 1 ? { [backwards ? "marker-start" : "marker-end"]: "url(#head)" } : {};
      return draw("path", { d, "data-point": point ?? "", ...head });
    }),
  );
  const labels = edges.map(([point, box]) => drawBox(box, { class: "step", "data-point": point ?? "" }));
  const legend = new Map(graph.legend);
  const boxes = vertices.map(([kind, [detail, state], box]) => {
    const drawn = drawBox(box, { class: `vertex ${kind}`, tabindex: 0 });
    const describe = () => define(byId("vertex"), [["state", state], [kind === "running" ? "to run" : "outcome", detail], ...namesIn(legend, detail)]);
    for (const event of ["pointerover", "focus"]) drawn.addEventListener(event, describe);
    return drawn;
  });
  const head = draw("marker", { id: "head", viewBox: "0 0 8 8", refX: 8, refY: 4, markerWidth: 8, markerHeight: 8, markerUnits: "userSpaceOnUse", orient: "auto-start-reverse" }, draw("path", { d: "M0 0L8 4L0 8z" }));
  const svg = /** @type {SVGSVGElement} */ (/** @type {Element} */ (byId("graph")));
  byId("graph-section").hidden = false;
  svg.append(head, ...arrows, ...labels, ...boxes);
  const { x, y, width, height } = svg.getBBox();
  svg.setAttribute("viewBox", `${x - 10} ${y - 10} ${width + 20} ${height + 20}`);
  svg.style.width = `${(width + 20) / 15}rem`;
  centre(byId("graph-pane"), boxes[0]);

  const outcomes = graph.outcomes.map(([kind, state, output]) => make("li", kind, `${kind} ${state}${output.length > 0 ? ` printed ${output.join(", ")}` : ""}`));
  byId("outcomes").append(...outcomes, ...(graph.loops ? [make("li", "", "an endless execution")] : []));
  const found = `${graph.outcomeCount} outcome${graph.outcomeCount === 1 ? "" : "s"}${graph.complete ? "" : " so far, in an incomplete search"}.`;
  const drawn = graph.whole ? "" : ` Only the first ${vertices.length} configurations are drawn.`;
  byId("graph-note").textContent = `${found}${drawn} Point at a configuration to see it in full. The stepper's is marked.`;
}

/** @param {Data["loops"]} loops */
function showLoops(loops) {
  for (const { loop, rows } of loops) {
    const titles = rows[0].map((_, column) => (column === 0 ? make("th", "", "from") : make("th", "", "F", make("sup", "", String(column - 1)), "(⊥)")));
    const body = rows.map((cells) => {
      const kind = (/** @type {number} */ column) => (cells[column] === null ? "undefined" : cells[column - 1] === null ? "new" : "");
      return make("tr", "", ...cells.map((cell, column) => make(column === 0 ? "th" : "td", kind(column), cell ?? "⊥")));
    });
    const table = make("table", "", make("thead", "", make("tr", "", ...titles)), make("tbody", "", ...body));
    byId("loops").append(make("h3", "", loop), make("div", "pane scroll", table));
  }
  byId("loops-section").hidden = loops.length === 0;
}

/** @type {Data} */
const data = JSON.parse(byId("data").textContent ?? "");
document.title = `${data.title} · Whilst`;
for (const id of /** @type {const} */ (["title", "provenance", "machine"])) byId(id).textContent = data[id];
byId("inputs").textContent = data.inputs.join(", ");
offerThemes();
showCode(data);
if (data.graph && data.graph.vertices.length > 0) showGraph(data.graph);
if (typeof data.run === "string") byId("stepper").textContent = `The run takes no step. It ends as a ${data.run}.`;
else showStepper(data, data.run);
if (data.tree && data.tree.nodes.length > 0) showTree(data.tree);
showLoops(data.loops);
if (parent !== window) {
  // Inside the playground, which has the heading and the theme.
  document.body.className = "framed";
  new ResizeObserver(() => parent.postMessage({ height: document.body.offsetHeight }, "*")).observe(document.body);
}
