// A text area with the lexer's colours behind it, and its errors and warnings marked in place.

import { make } from "./dom.js";

/**
 * Places count characters, not UTF-16 units.
 * @typedef {{severity: string, message: string, line?: number, start?: number, end?: number}} Problem
 * @typedef {{colours: [start: number, end: number, colour: string][], problems: Problem[]}} Lint
 */

export class Editor {
  /** @param {HTMLTextAreaElement} area */
  constructor(area) {
    this.area = area;
    this.copy = make("pre", "");
    this.copy.ariaHidden = "true";
    this.problems = make("ul", "problems");
    this.problems.ariaLive = "polite";
    /** @type {string[]} */
    this.characters = [];
    /** @type {string[]} */
    this.classes = [];
    area.before(this.copy);
    area.parentElement?.after(this.problems);
  }

  /** Shows an edit at once. What did not change keeps its colours until new ones come. */
  follow() {
    const [before, after] = [this.characters, [...this.area.value]];
    const shorter = Math.min(before.length, after.length);
    let [head, tail] = [0, 0];
    while (head < shorter && before[head] === after[head]) head++;
    while (head + tail < shorter && before.at(-1 - tail) === after.at(-1 - tail)) tail++;
    const fresh = Array(after.length - head - tail).fill("");
    this.classes = [...this.classes.slice(0, head), ...fresh, ...this.classes.slice(before.length - tail)];
    this.characters = after;
    this.paint();
  }

  /** @param {Lint} lint */
  show({ colours, problems }) {
    this.classes = this.characters.map(() => "");
    for (const [start, end, colour] of colours) this.classes.fill(colour, start, end);
    for (const { severity, start, end } of problems) {
      if (start === undefined || end === undefined) continue;
      // What is missing has no width, so the character before it is marked.
      for (let at = Math.max(Math.min(start, end - 1), 0); at < end; at++) this.classes[at] += ` ${severity}`;
    }
    this.problems.replaceChildren(...problems.map((problem) => make("li", "", this.pointer(problem))));
    this.paint();
  }

  /** @param {Problem} problem */
  pointer({ severity, message, line, start, end }) {
    const button = make("button", severity, `${severity}${line ? `, line ${line}` : ""}: ${message}`);
    button.addEventListener("click", () => {
      const [from, to] = [start, end].map((at) => this.characters.slice(0, at ?? 0).join("").length);
      this.area.focus();
      this.area.setSelectionRange(from, to);
    });
    return button;
  }

  paint() {
    const runs = document.createDocumentFragment();
    let start = 0;
    for (let end = 1; end <= this.characters.length; end++) {
      if (end < this.characters.length && this.classes[end] === this.classes[start]) continue;
      runs.append(make("span", this.classes[start], this.characters.slice(start, end).join("")));
      start = end;
    }
    // A last line that is empty would otherwise have no height.
    this.copy.replaceChildren(runs, "\n");
  }
}
