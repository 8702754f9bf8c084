// The whole run in one strip: phases, episodes, attempts, shocks and notes.

import { standing } from "../baseline.js";
import { linear, timeTicks } from "../numbers.js";
import { outcomeOf } from "../outcomes.js";
import { nowS } from "../store.js";
import { arrhythmias, run } from "../time/run.js";
import { theme } from "./canvas.js";

const TICK_ROOM_REM = 6;
const EVENT_SYMBOLS = { note: "✎", shock: "↯", baseline: "B", gap: "¦", warning: "⚠" };

/** `viewS` is the stretch that the trends show. */
export function drawOverview(surface, rangeS, viewS) {
  const { rem, ink, muted, grid, rule, alarm, warning, held, first } = theme();
  const { width, height } = surface;
  const x = linear(rangeS, [0, width]);
  const lane = height / 3;
  surface.clear();
  surface.box(0, lane, width, lane, grid);
  run().phases.forEach(({ phase, start_s }, n, all) => {
    const [left, right] = [x(start_s), x(all[n + 1]?.start_s ?? rangeS[1])];
    if (!phase) return;
    surface.box(left, 0, 1, 2 * lane, muted);
    surface.clipped(left, 0, right - left, lane, () =>
      surface.text(phase, Math.max(0, left) + 4, 0.55 * lane, { colour: ink, size: 0.8 }),
    );
  });
  for (const { kind, onset_s, end_s } of arrhythmias()) {
    const length = Math.max(3, x(end_s ?? nowS()) - x(onset_s));
    if (kind === "episode") surface.box(x(onset_s), lane, length, lane, alarm);
    else surface.box(x(onset_s), lane, length, lane, warning, 0.55);
  }
  const mark = (symbol, timeS, colour) =>
    surface.text(symbol, x(timeS), 1.55 * lane, { align: "center", colour, bold: true });
  for (const attempt of run().attempts) mark(outcomeOf(attempt).symbol, attempt.t_s, first);
  const others = run().events.filter(({ kind }) => kind !== "baseline");
  for (const { kind, t_s } of [...others, ...standing(run().events)]) {
    if (kind in EVENT_SYMBOLS) mark(EVENT_SYMBOLS[kind], t_s, ink);
  }
  for (const { value, text } of timeTicks(rangeS, width / (TICK_ROOM_REM * rem))) {
    surface.box(x(value), 2 * lane, 1, 0.4 * lane, rule);
    if (x(value) + surface.textWidth(text, {}) < width) {
      surface.text(text, x(value) + 3, 2.6 * lane, { size: 0.78 });
    }
  }
  if (viewS) surface.box(x(viewS[0]), 0, x(viewS[1]) - x(viewS[0]), 2 * lane, held, 0.22);
}
