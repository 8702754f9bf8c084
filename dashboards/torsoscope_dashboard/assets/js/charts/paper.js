// ECG paper: leads in rows and columns, with their labels, the grid and the scale bars.
// A `scene` has `leads` ({index, label, fault, chosen}), `mmPerS` and `mmPerMv`.

import { clamp } from "../numbers.js";
import { ThinLine, theme } from "./canvas.js";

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
const LONGEST_BAR_MM = 10;

/** Share a surface among `count` leads. `span` is the width of each trace. */
export function arrange({ width, height }, count) {
  const { rem } = theme();
  const roomy = Math.sqrt((count * width) / (height * CELL_ASPECT));
  const columns = count <= MOST_ROWS ? 1 : Math.max(2, Math.round(roomy));
  const rows = Math.max(1, Math.ceil(count / columns));
  // One column has its labels in a margin, and its scale bars below.
  const [left, below] = columns === 1 ? [3.4 * rem, 1.4 * rem] : [CELL_GAP_PX + 2, 0];
  const cellWidth = Math.floor(width / columns);
  const margin = Math.round(left);
  const cellHeight = (height - below) / rows;
  const labelHeight = columns === 1 ? 0 : Math.min(LABEL_SHARE * cellHeight, 1.2 * rem);
  const [span, traceHeight] = [cellWidth - margin, cellHeight - labelHeight];
  return { columns, rows, cellWidth, cellHeight, traceHeight, margin, span };
}

/** The position in the list of leads that a point shows. */
export function positionAt({ columns, cellWidth, cellHeight }, x, y) {
  return Math.floor(y / cellHeight) * columns + Math.min(columns - 1, Math.floor(x / cellWidth));
}

export function drawPaper(surface, grid, scene) {
  const { columns, cellWidth, cellHeight } = grid;
  surface.clear();
  if (columns === 1) drawSquaresAndGain(surface, grid, scene);
  scene.leads.forEach((lead, position) => {
    const [x, y] = [(position % columns) * cellWidth, Math.floor(position / columns) * cellHeight];
    surface.clipped(x, y, cellWidth, cellHeight, () => {
      if (lead.fault) surface.box(x, y, cellWidth, cellHeight, theme().warning, 0.16);
      if (columns === 1) labelRow(surface, grid, lead, y);
      else labelCell(surface, grid, lead, x, y);
      const outline = (pen) => pen.rect(x, y, cellWidth, cellHeight);
      if (lead.chosen) surface.stroke({ colour: theme().first, width: 4 }, outline);
    });
  });
}

/** Draw the leads of one `column` from `startS` to `endS`; time zero would lie at `zeroX`. */
export function drawColumn(surface, grid, scene, buffer, { column, startS, endS, zeroX }) {
  const { columns, cellHeight, traceHeight } = grid;
  const pxPerMv = scene.mmPerMv * PX_PER_MM;
  const pxPerSample = (scene.mmPerS * PX_PER_MM) / buffer.fs;
  for (let position = column; position < scene.leads.length; position += columns) {
    const { index, fault } = scene.leads[position];
    const middle = (Math.floor(position / columns) + 1) * cellHeight - traceHeight / 2;
    // In one column a tall QRS may reach into its neighbours, as on paper.
    const reach = traceHeight * (columns === 1 && !fault ? 1.5 : 0.5);
    const style = fault
      ? { colour: theme().warning, alpha: 0.3 }
      : { colour: theme().trace, width: columns === 1 ? 1.5 : 1 };
    surface.stroke(style, (pen) => {
      const line = new ThinLine(pen);
      for (let sample = Math.floor(startS * buffer.fs); sample <= endS * buffer.fs; sample++) {
        const height = clamp(buffer.at(sample, index) * pxPerMv, -reach, reach);
        line.add(zeroX + sample * pxPerSample, middle - height);
      }
      line.lift();
    });
  }
}

/** Pacing spikes are taken out of the traces, so their times are marked instead. */
export function drawStimuli(surface, events, x) {
  for (const { t_s, kind } of events) {
    if (kind === "stimulus") surface.box(x(t_s) - 1, 0, 2, 0.8 * theme().rem, theme().first);
  }
}

function labelRow(surface, { cellHeight, margin }, { label, fault }, y) {
  const { rem, warning, ink } = theme();
  const size = Math.min(1.05, (margin - 8) / surface.textWidth(label, { size: 1, bold: true }));
  surface.text(label, 4, y + cellHeight / 2, { colour: ink, bold: true, size });
  if (fault) surface.text(`✕ ${fault}`, margin + 4, y + 0.7 * rem, { colour: warning, bold: true });
}

function labelCell(surface, grid, { label, fault }, x, y) {
  const { cellWidth, cellHeight, traceHeight, margin } = grid;
  const { rem, warning, muted, page } = theme();
  const size = clamp((cellHeight - traceHeight) / rem, 0.7, 0.9);
  surface.box(x, y, CELL_GAP_PX, cellHeight, page);
  surface.box(x, y, cellWidth, 1, page);
  const style = fault ? { size, bold: true, colour: warning } : { size, colour: muted };
  surface.text(fault ? `${label} ✕` : label, x + margin, y + 0.65 * size * rem + 1, style);
  if (!fault) return;
  const fitting = (cellWidth - margin) / surface.textWidth(fault, { size: 1, bold: true });
  const middle = y + cellHeight - traceHeight / 2;
  surface.text(fault, x + margin, middle, { ...style, size: clamp(fitting, 0.7, 0.9) });
}

function drawSquaresAndGain(surface, { rows, cellHeight, margin }, { mmPerMv }) {
  const { rem, grid, ink } = theme();
  const [bottom, square] = [rows * cellHeight, GRID_MM * PX_PER_MM];
  for (let x = margin; x < surface.width; x += square) {
    surface.line(x, 0, x, bottom, { colour: grid });
  }
  for (let y = bottom; y > 0; y -= square) {
    surface.line(margin, y, surface.width, y, { colour: grid });
  }
  const barMv = [10, 5, 2, 1, 0.5, 0.2, 0.1].find((mv) => mv * mmPerMv <= LONGEST_BAR_MM);
  const [y, length] = [surface.height - 0.6 * rem, barMv * mmPerMv * PX_PER_MM];
  surface.box(margin - 3, y - length, 2, length, ink);
  surface.text(`${barMv} mV`, margin - 6, y, { align: "right", size: 0.8 });
}
