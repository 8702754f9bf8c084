// The S1–S2 strips as a figure, and the attempts as data.

import { theme } from "../charts/canvas.js";
import { linear, ticks } from "../numbers.js";
import { OUTCOMES, outcomeOf } from "../outcomes.js";
import { cellsOf } from "./csv.js";

const [STRIP_PX, AXIS_PX, NAMES_PX] = [56, 70, 130];
const COLUMNS = ["t_s", "phase", "site", "n_s1", "s1_ms", "s1s2_ms", "extras_ms", "outcome"];

/** `strips`: {name, attempts, windowMs}. `range` is that of the intervals. */
export function attemptsFigure(strips, range) {
  const attempts = strips.flatMap((strip) => strip.attempts).toSorted((a, b) => a.t_s - b.t_s);
  const met = Object.values(OUTCOMES).filter((one) => attempts.some((a) => outcomeOf(a) === one));
  const bottom = strips.length * STRIP_PX;
  return {
    name: "S1–S2 intervals",
    height: bottom + AXIS_PX,
    draw(sheet) {
      const { rem, grid, rule, ink, disorganized } = theme();
      const surface = sheet.part();
      const x = linear(range, [NAMES_PX, sheet.width - 2 * rem]);
      strips.forEach(({ name, attempts: own, windowMs }, n) => {
        const [top, height] = [n * STRIP_PX + 4, STRIP_PX - 4];
        surface.box(NAMES_PX, top, x(range[1]) - NAMES_PX, height, grid, 0.5);
        surface.clipped(0, top, NAMES_PX - 4, height, () =>
          surface.text(name, 4, top + height / 2),
        );
        if (windowMs) {
          surface.box(
            x(windowMs[0]),
            top,
            x(windowMs[1]) - x(windowMs[0]) || 1,
            height,
            disorganized,
            0.4,
          );
        }
        for (const attempt of own) {
          const y = top + height * (1 - (met.indexOf(outcomeOf(attempt)) + 0.5) / met.length);
          const symbol = outcomeOf(attempt).symbol + (attempt.extras_ms ? "+" : "");
          surface.text(symbol, x(attempt.s1s2_ms), y, { align: "center", colour: ink });
        }
      });
      surface.line(NAMES_PX, bottom, x(range[1]), bottom, { colour: rule });
      const centred = (text, at, down) =>
        surface.text(text, at, bottom + down * rem, { align: "center" });
      for (const { value, text } of ticks(range, 8)) {
        surface.box(x(value), bottom, 1, 0.3 * rem, rule);
        centred(text, x(value), 1);
      }
      const middle = x((range[0] + range[1]) / 2);
      centred("S1–S2 interval (ms)", middle, 2.4);
      const keys = met.map(({ symbol, name }) => `${symbol} ${name}`);
      if (attempts.some(({ extras_ms }) => extras_ms)) keys.push("+ with S3");
      centred([...keys, "shaded: vulnerability window"].join(" · "), sheet.width / 2, 4.4);
    },
    data: () => cellsOf(attempts, COLUMNS),
  };
}
