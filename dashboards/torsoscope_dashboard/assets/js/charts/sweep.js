// Traces in rows and columns. Live they sweep, as on a bedside monitor: waves stand still for the
// eye, and a frame repaints only a few pixel columns. Frozen, time runs from left to right.

import { clamp } from "../numbers.js";
import { store } from "../store.js";
import { Surface, ThinLine, theme } from "./canvas.js";

// The CSS millimetre: true on a 96 dpi screen at 100 % zoom.
export const PX_PER_MM = 96 / 25.4;
const GRID_MM = 5;
// More leads than this go in several columns.
const MOST_ROWS = 16;
// The shape, width over height, that small cells aim for.
const CELL_ASPECT = 2.4;
const CELL_GAP_PX = 3;
// The share of a small cell's height that its label takes.
const LABEL_SHARE = 0.24;
// Repaint this many columns before the new ones, so that the line joins up.
const OVERLAP_PX = 2;
// An event may arrive this long after its samples.
const EVENT_DELAY_S = 1;

export class Sweep {
  #paper = new Surface(document.createElement("canvas"));
  #signature = "";
  #buffer = null;
  #head = 0;
  #newestEvent = null;

  constructor(canvas) {
    this.surface = new Surface(canvas);
  }

  /** Share the canvas among `count` leads; false if it has no room. */
  arrange(count) {
    if (!this.surface.fit()) return false;
    const { width, height } = this.surface;
    const roomy = Math.sqrt((count * width) / (height * CELL_ASPECT));
    const columns = count <= MOST_ROWS ? 1 : Math.max(2, Math.round(roomy));
    const rows = Math.max(1, Math.ceil(count / columns));
    // One column has its labels in a margin, and its scale bars below.
    const [left, below] =
      columns === 1 ? [3.4 * theme().rem, 1.4 * theme().rem] : [CELL_GAP_PX + 2, 0];
    const cellWidth = Math.floor(width / columns);
    const margin = Math.round(left);
    const cellHeight = (height - below) / rows;
    const labelHeight = columns === 1 ? 0 : Math.min(LABEL_SHARE * cellHeight, 1.2 * theme().rem);
    const [span, traceHeight] = [cellWidth - margin, cellHeight - labelHeight];
    this.grid = { columns, rows, cellWidth, cellHeight, traceHeight, margin, span };
    return this.grid.span > 0;
  }

  /** The position in the list of leads that a point of the canvas shows. */
  positionAt(x, y) {
    const { columns, cellWidth, cellHeight } = this.grid;
    return Math.floor(y / cellHeight) * columns + Math.min(columns - 1, Math.floor(x / cellWidth));
  }

  /** Show `reason` in place of traces. */
  clear(reason) {
    this.surface.clear();
    this.surface.explain(reason);
    this.#buffer = null;
  }

  /** `scene`: `leads` ({index, label, fault, chosen}), `mmPerS`, `mmPerMv`, and `frozenAtS`. */
  draw(buffer, scene) {
    const { width, height } = this.surface;
    const signature = JSON.stringify([scene, width, height, devicePixelRatio, theme().key]);
    const anew = signature !== this.#signature || buffer !== this.#buffer;
    const pxPerS = scene.mmPerS * PX_PER_MM;
    const head = Math.floor((scene.frozenAtS ?? buffer.endS) * pxPerS);
    const { span } = this.grid;
    Object.assign(this, { scene, pxPerS });
    if (anew) {
      this.#drawPaper();
      this.surface.pen.drawImage(this.#paper.canvas, 0, 0, width, height);
    }
    this.#signature = signature;
    this.#buffer = buffer;
    if (scene.frozenAtS !== null) {
      if (anew) this.#paint(head - span, span, 0, head);
    } else if (anew || head !== this.#head) {
      this.#sweepTo(head, anew ? -Infinity : this.#head - this.#repaintPx());
    }
    this.#head = head;
  }

  #repaintPx() {
    const newest = store.tables.event.rows.at(-1);
    const arrived = newest !== this.#newestEvent && this.grid.columns === 1;
    this.#newestEvent = newest;
    return arrived ? Math.ceil(EVENT_DELAY_S * this.pxPerS) : OVERLAP_PX;
  }

  /** Paint from `first` up to `head`, and wipe a bar ahead; both count pixels from time zero. */
  #sweepTo(head, first) {
    const { span } = this.grid;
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
    const { surface } = this;
    const { columns, cellWidth, margin } = this.grid;
    const startS = (first - OVERLAP_PX) / this.pxPerS;
    const endS = Math.min(first + count + OVERLAP_PX, head + 1) / this.pxPerS;
    for (let column = 0; column < columns; column++) {
      const left = column * cellWidth + margin + x;
      this.#wipe(left, count);
      surface.clipped(left, 0, count, surface.height, () => {
        if (columns === 1) this.#drawStimuli(startS, endS, left - first);
        for (let position = column; position < this.scene.leads.length; position += columns) {
          this.#drawLead(position, startS, endS, left - first);
        }
      });
    }
  }

  #wipe(left, count) {
    const { canvas } = this.#paper;
    const [x, width] = [left * devicePixelRatio, count * devicePixelRatio];
    this.surface.pen.drawImage(
      canvas,
      x,
      0,
      width,
      canvas.height,
      left,
      0,
      count,
      this.surface.height,
    );
  }

  #drawLead(position, startS, endS, zeroX) {
    const buffer = this.#buffer;
    const { index, fault } = this.scene.leads[position];
    const { columns, cellHeight, traceHeight } = this.grid;
    const middle = (Math.floor(position / columns) + 1) * cellHeight - traceHeight / 2;
    // In one column a tall QRS may reach into its neighbours, as on paper.
    const reach = traceHeight * (columns === 1 && !fault ? 1.5 : 0.5);
    const pxPerMv = this.scene.mmPerMv * PX_PER_MM;
    const pxPerSample = this.pxPerS / buffer.fs;
    const style = fault
      ? { colour: theme().warning, alpha: 0.3 }
      : { colour: theme().trace, width: columns === 1 ? 1.5 : 1 };
    this.surface.stroke(style, (pen) => {
      const line = new ThinLine(pen);
      for (let sample = Math.floor(startS * buffer.fs); sample <= endS * buffer.fs; sample++) {
        const height = clamp(buffer.at(sample, index) * pxPerMv, -reach, reach);
        line.add(zeroX + sample * pxPerSample, middle - height);
      }
      line.lift();
    });
  }

  /** Pacing spikes are taken out of the traces, so their times are marked instead. */
  #drawStimuli(startS, endS, zeroX) {
    for (const { t_s, kind } of store.tables.event.between(startS - EVENT_DELAY_S, endS)) {
      if (kind !== "stimulus" || t_s < startS || t_s > endS) continue;
      this.surface.box(zeroX + t_s * this.pxPerS - 1, 0, 2, 0.8 * theme().rem, theme().first);
    }
  }

  #drawPaper() {
    const paper = this.#paper;
    const { columns, cellWidth, cellHeight } = this.grid;
    paper.fit(this.surface.canvas.parentElement);
    paper.clear();
    if (columns === 1) this.#drawGridAndScales();
    this.scene.leads.forEach((lead, position) => {
      const [x, y] = [
        (position % columns) * cellWidth,
        Math.floor(position / columns) * cellHeight,
      ];
      paper.clipped(x, y, cellWidth, cellHeight, () => {
        if (lead.fault) paper.box(x, y, cellWidth, cellHeight, theme().warning, 0.16);
        if (columns === 1) this.#labelRow(lead, y);
        else this.#labelCell(lead, x, y);
        const outline = (pen) => pen.rect(x, y, cellWidth, cellHeight);
        if (lead.chosen) paper.stroke({ colour: theme().first, width: 4 }, outline);
      });
    });
  }

  #labelRow({ label, fault }, y) {
    const paper = this.#paper;
    const { cellHeight, margin } = this.grid;
    const { rem, warning, ink } = theme();
    const size = Math.min(1.05, (margin - 8) / paper.textWidth(label, { size: 1, bold: true }));
    paper.text(label, 4, y + cellHeight / 2, { colour: ink, bold: true, size });
    if (fault) paper.text(`✕ ${fault}`, margin + 4, y + 0.7 * rem, { colour: warning, bold: true });
  }

  #labelCell({ label, fault }, x, y) {
    const paper = this.#paper;
    const { cellWidth, cellHeight, traceHeight, margin } = this.grid;
    const { rem, warning, muted, page } = theme();
    const size = clamp((cellHeight - traceHeight) / rem, 0.7, 0.9);
    paper.box(x, y, CELL_GAP_PX, cellHeight, page);
    paper.box(x, y, cellWidth, 1, page);
    const style = fault ? { size, bold: true, colour: warning } : { size, colour: muted };
    paper.text(fault ? `${label} ✕` : label, x + margin, y + 0.65 * size * rem + 1, style);
    if (!fault) return;
    const fitting = (cellWidth - margin) / paper.textWidth(fault, { size: 1, bold: true });
    const middle = y + cellHeight - traceHeight / 2;
    paper.text(fault, x + margin, middle, { ...style, size: clamp(fitting, 0.7, 0.9) });
  }

  #drawGridAndScales() {
    const paper = this.#paper;
    const { rows, cellHeight, margin } = this.grid;
    const { rem, grid, ink } = theme();
    const [bottom, square] = [rows * cellHeight, GRID_MM * PX_PER_MM];
    for (let x = margin; x < paper.width; x += square)
      paper.line(x, 0, x, bottom, { colour: grid });
    for (let y = bottom; y > 0; y -= square)
      paper.line(margin, y, paper.width, y, { colour: grid });

    const { mmPerMv } = this.scene;
    const barMv = [10, 5, 2, 1, 0.5, 0.2, 0.1].find((mv) => mv * mmPerMv <= 10);
    const y = paper.height - 0.6 * rem;
    paper.box(margin - 3, y - barMv * mmPerMv * PX_PER_MM, 2, barMv * mmPerMv * PX_PER_MM, ink);
    paper.box(margin - 3, y - 1, this.pxPerS, 2, ink);
    paper.text(`${barMv} mV`, margin - 6, y, { align: "right", size: 0.8 });
    paper.text("1 s", margin + this.pxPerS + 2, y, { size: 0.8 });
  }
}
