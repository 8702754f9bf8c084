// A map's colour scale, in bands of one round step, and its bar.

import { theme } from "../charts/canvas.js";
import { clamp, decimalsOf, fixed, linear, multiples, roundStep, ticks } from "../numbers.js";

export const LEGEND_REM = 3.9;
// Rounding the step leaves 10 to 25.
const MOST_BANDS = 25;

/** The colour at `share` of the way through `stops`, with the ink that can be read on it. */
function shade(stops, share) {
  const place = share * (stops.length - 1);
  const low = Math.min(Math.floor(place), stops.length - 2);
  const [r, g, b] = [1, 3, 5].map((at) => {
    const [from, to] = [low, low + 1].map((n) => parseInt(stops[n].slice(at, at + 2), 16));
    return Math.round(from + (to - from) * (place - low));
  });
  return { fill: `rgb(${r},${g},${b})`, ink: 0.3 * r + 0.6 * g + 0.1 * b > 135 ? "#000" : "#fff" };
}

export class Scale {
  /** A `signed` scale diverges from zero. */
  constructor([low, high], signed) {
    const stops = signed ? theme().diverging : theme().sequential;
    this.signed = signed;
    this.step = roundStep((high - low) / MOST_BANDS);
    const outwards = (end, round) => round(end / this.step) * this.step;
    this.range = [outwards(low, Math.floor), outwards(high, Math.ceil)];
    // The contours between the bands. The first and the last band are open-ended.
    this.levels = multiples(
      this.range[0] + this.step / 2,
      this.range[1] - this.step / 2,
      this.step,
    );
    const count = this.levels.length;
    this.bands = Array.from({ length: count + 1 }, (_, n) => shade(stops, n / (count || 1)));
  }

  get stepText() {
    return fixed(this.step, decimalsOf(this.step));
  }

  /** Undefined for a missing value. */
  bandOf(value) {
    const position = Math.floor((value - this.range[0]) / this.step);
    return this.bands[clamp(position, 0, this.levels.length)];
  }

  drawBar(surface, top) {
    const { rem, ink } = theme();
    const width = Math.min(26 * rem, surface.width - 3 * rem);
    const left = (surface.width - width) / 2;
    const each = width / this.bands.length;
    this.bands.forEach(({ fill }, n) =>
      surface.box(left + n * each, top, each + 1, 0.7 * rem, fill),
    );
    const x = linear(this.range, [left, left + width]);
    for (const { value, text } of ticks(this.range, 7)) {
      surface.box(x(value), top + 0.7 * rem, 1, 0.2 * rem, ink);
      surface.text(text, x(value), top + 1.5 * rem, { align: "center" });
    }
  }
}
