// The cursor on a chart. It lies over the canvas, so that moving it repaints nothing.

import { element, setShown } from "../dom.js";
import { linear } from "../numbers.js";

export class CursorLine {
  #lines = [];
  #box;

  constructor(box) {
    this.#box = box;
  }

  /** Show `value` on an axis that has `range` at `px`, again at each of `shifts`; null hides it. */
  show(value, range, px, shifts = [0]) {
    while (this.#lines.length < shifts.length) {
      this.#lines.push(this.#box.appendChild(element("div.cursor-line")));
    }
    const inView = value !== null && value >= range[0] && value <= range[1];
    this.#lines.forEach((line, n) => {
      setShown(line, inView && n < shifts.length);
      if (!line.hidden) line.style.translate = `${linear(range, px)(value) + shifts[n]}px`;
    });
  }

  hide() {
    this.show(null, [], [], []);
  }
}
