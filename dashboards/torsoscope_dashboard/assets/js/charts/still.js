// Traces that stand still, from left to right, with a time axis, episodes and each beat's marks.

import { isDoubtful } from "../markers.js";
import { linear, timeTicks } from "../numbers.js";
import { theme } from "./canvas.js";
import { PX_PER_MM, drawColumn, drawPaper, drawStimuli } from "./paper.js";

// Marks closer than this are not ruled through the traces, which they would hide.
const RULED_QT_REM = 4;
const TICK_ROOM_REM = 6;

/** `scene` also has `startS`, and the `beats`, `events` and `episodes` in view. */
export function drawStill(surface, grid, scene, buffer) {
  const { columns, cellWidth, margin, span } = grid;
  const { startS } = scene;
  const pxPerS = scene.mmPerS * PX_PER_MM;
  const endS = startS + span / pxPerS;
  drawPaper(surface, grid, scene);
  for (let column = 0; column < columns; column++) {
    const left = column * cellWidth + margin;
    const stretch = { column, startS, endS: endS + 1 / buffer.fs, zeroX: left - startS * pxPerS };
    surface.clipped(left, 0, span, surface.height, () => {
      if (columns === 1) annotate(surface, grid, scene, [startS, endS]);
      drawColumn(surface, grid, scene, buffer, stretch);
    });
  }
}

function annotate(surface, { rows, cellHeight, margin, span }, scene, rangeS) {
  const { rem, alarm, first, warning, ink, muted } = theme();
  const [x, bottom] = [linear(rangeS, [margin, margin + span]), rows * cellHeight];
  for (const { onset_s, end_s } of scene.episodes) {
    const [from, to] = [Math.max(onset_s, rangeS[0]), Math.min(end_s ?? Infinity, rangeS[1])];
    surface.box(x(from), 0, x(to) - x(from), bottom, alarm, 0.1);
  }
  for (const beat of scene.beats) {
    const rejected = beat.reason === "rejected";
    if (rejected) surface.text("✕", x(beat.t_s), bottom - 0.6 * rem, { align: "center" });
    const colour = isDoubtful(beat) ? warning : first;
    const [from, peak, to] = [beat.qrs_on_s, beat.t_peak_s, beat.t_end_s].map((s) => x(s ?? NaN));
    // A bracket from QRS onset to T end, with a tick at the T peak.
    surface.box(from, bottom - 2, to - from, 2, colour);
    surface.box(peak - 1, bottom - 0.5 * rem, 2, 0.5 * rem, colour);
    for (const edge of to - from >= RULED_QT_REM * rem ? [from, to] : [])
      surface.box(edge, 0, 1, bottom, colour, 0.4);
    if (isDoubtful(beat)) surface.text("?", to + 3, bottom - 0.7 * rem, { colour, bold: true });
  }
  drawStimuli(surface, scene.events, x);
  for (const { t_s, kind } of scene.events) {
    if (kind === "shock") surface.text("Shock", x(t_s) + 3, 1.4 * rem, { colour: ink, bold: true });
  }
  for (const { value, text } of timeTicks(rangeS, span / (TICK_ROOM_REM * rem))) {
    surface.box(x(value), bottom, 1, 0.3 * rem, muted);
    if (x(value) + surface.textWidth(text, {}) + 3 < margin + span) {
      surface.text(text, x(value) + 3, bottom + 0.8 * rem);
    }
  }
}
