// Live traces sweep, as on a bedside monitor: waves stand still for the eye, and a frame repaints
// only a few pixel columns.

import { clamp } from "../numbers.js";
import { store } from "../store.js";
import { Surface, theme } from "./canvas.js";
import { PX_PER_MM, drawColumn, drawPaper, drawStimuli } from "./paper.js";

// Repaint this many columns before the new ones, so that the line joins up.
const OVERLAP_PX = 2;
// An event may arrive this long after its samples.
const EVENT_DELAY_S = 1;
const LONGEST_BAR_MM = 60;

export class Sweep {
  #surface;
  #paper = new Surface(document.createElement("canvas"));
  #grid;
  #scene;
  #buffer;
  #head = 0;
  #newestEvent = null;

  constructor(surface) {
    this.#surface = surface;
  }

  get #pxPerS() {
    return this.#scene.mmPerS * PX_PER_MM;
  }

  /** Paint what is new since the last call; with `anew`, everything. */
  draw(grid, scene, buffer, anew) {
    [this.#grid, this.#scene, this.#buffer] = [grid, scene, buffer];
    const { width, height, pen } = this.#surface;
    const head = Math.floor(buffer.endS * this.#pxPerS);
    if (anew) {
      this.#drawPaper();
      pen.drawImage(this.#paper.canvas, 0, 0, width, height);
    }
    if (anew || head !== this.#head) {
      this.#sweepTo(head, anew ? -Infinity : this.#head - this.#repaintPx());
    }
    this.#head = head;
  }

  #drawPaper() {
    const paper = this.#paper;
    const { columns, margin } = this.#grid;
    paper.fit(this.#surface.canvas.parentElement);
    drawPaper(paper, this.#grid, this.#scene);
    if (columns > 1) return;
    const barS = [1, 0.2, 0.1, 0.02].find((s) => s * this.#scene.mmPerS <= LONGEST_BAR_MM);
    const [y, length] = [paper.height - 0.6 * theme().rem, barS * this.#pxPerS];
    paper.box(margin - 3, y - 1, length, 2, theme().ink);
    paper.text(barS < 1 ? `${1000 * barS} ms` : "1 s", margin + length + 2, y, { size: 0.8 });
  }

  #repaintPx() {
    const newest = store.tables.event.rows.at(-1);
    const arrived = newest !== this.#newestEvent && this.#grid.columns === 1;
    this.#newestEvent = newest;
    return arrived ? Math.ceil(EVENT_DELAY_S * this.#pxPerS) : OVERLAP_PX;
  }

  /** Paint from `first` up to `head`, and wipe a bar ahead; both count pixels from time zero. */
  #sweepTo(head, first) {
    const { span } = this.#grid;
    const end = head + Math.round(clamp(0.03 * span, 5, 24));
    for (let column = Math.max(first, end - span, 0); column < end;) {
      const x = column % span;
      const count = Math.min(end - column, span - x);
      this.#paint(column, count, x, head);
      column += count;
    }
  }

  /** Paint `count` pixel columns of time, from `first`, at `x` within every cell. */
  #paint(first, count, x, head) {
    const surface = this.#surface;
    const { columns, cellWidth, margin } = this.#grid;
    const startS = (first - OVERLAP_PX) / this.#pxPerS;
    const endS = Math.min(first + count + OVERLAP_PX, head + 1) / this.#pxPerS;
    for (let column = 0; column < columns; column++) {
      const left = column * cellWidth + margin + x;
      const zeroX = left - first;
      this.#wipe(left, count);
      surface.clipped(left, 0, count, surface.height, () => {
        const events =
          columns === 1 ? store.tables.event.between(startS - EVENT_DELAY_S, endS) : [];
        const due = events.filter(({ t_s }) => t_s >= startS && t_s <= endS);
        drawStimuli(surface, due, (timeS) => zeroX + timeS * this.#pxPerS);
        drawColumn(surface, this.#grid, this.#scene, this.#buffer, { column, startS, endS, zeroX });
      });
    }
  }

  #wipe(left, count) {
    const { canvas } = this.#paper;
    const { pen, height } = this.#surface;
    const [x, width] = [left * devicePixelRatio, count * devicePixelRatio];
    pen.drawImage(canvas, x, 0, width, canvas.height, left, 0, count, height);
  }
}
