// One marker over time, with its 12-lead twin, thresholds and baseline.

import { isDoubtful, thresholdOf, twinNames } from "../markers.js";
import { clamp, fixed, linear, quantiles, steadyRange, ticks } from "../numbers.js";
import { shown } from "../time/moment.js";
import { ThinLine, theme } from "./canvas.js";
import { ruleLandmarks } from "./timeline.js";

const SERIES = [
  { colour: "first", width: 3, alpha: 0.45 },
  { colour: "second", width: 1.5, alpha: 0.2 },
];
// The share of values at either end that may leave the plot, so that a shock does not flatten it.
const OUTLIERS = 0.02;
const PADDING_PX = 3;
const TICK_ROOM_REM = 1.5;
// Asked for; rounding the step may halve it.
const FEWEST_TICKS = 4;
// A range narrower than this many of a marker's last digits would show only noise.
const FEWEST_DIGITS = 20;
// With more room than this for each, beats are drawn as dots too.
const DOT_ROOM_PX = 5;
// A click this near to a beat means that beat.
const SNAP_PX = 6;

const isTimely = ({ kind }) => kind !== "premature";

export class Trend {
  #markers;
  #range = null;
  #beats = [];

  /** `markers`: one marker, and its twin if it has one. */
  constructor(surface, markers) {
    this.surface = surface;
    this.#markers = markers;
  }

  /** Draw over `time`, a timeline's period. With `asChange`, the axis counts from the baseline. */
  draw(time, { asChange = false, bands = [] } = {}) {
    const { surface } = this;
    if (!surface.fit()) return;
    const rows = time.stretches[this.#markers[0].table].flat();
    const baseline = shown().baselines.get(this.#markers[0].column)?.value;
    this.#range = steadyRange(this.#range, this.#wantedRange(rows, baseline));
    const measured = rows.some((row) => row[this.#markers[0].column] != null);
    const scale = linear(this.#range, [surface.height - PADDING_PX, PADDING_PX]);
    const y = (value) => clamp(scale(value ?? NaN), -surface.height, 2 * surface.height);

    const { column, table } = this.#markers[0];
    const inPlot = (row) => [time.x(row.t_s), clamp(y(row[column]), 0, surface.height), row.t_s];
    this.#beats = table === "beat" ? rows.filter((row) => row[column] != null).map(inPlot) : [];

    surface.clear();
    if (measured) this.#drawAxis(time, y, asChange ? baseline : undefined);
    surface.clipped(time.left, 0, time.right - time.left, surface.height, () => {
      for (const { value: tickS } of time.ticks) {
        surface.box(Math.floor(time.x(tickS)), 0, 1, surface.height, theme().grid);
      }
      if (measured) this.#shade(time, y);
      for (const band of bands) this.#drawBand(time, band);
      ruleLandmarks(surface, time, 0, surface.height);
      for (let n = this.#markers.length - 1; n >= 0; n--) this.#drawSeries(n, rows, time, y);
    });
    this.#drawLevels(time, y, baseline);
  }

  /** The time of the beat drawn at a point, if any: one pixel of a long run holds many beats. */
  beatAt(x, y) {
    const away = (beat) => Math.hypot(beat[0] - x, beat[1] - y);
    const near = this.#beats.filter((beat) => away(beat) <= SNAP_PX);
    return near.sort((a, b) => away(a) - away(b))[0]?.[2];
  }

  /** Window markers are scaled to the VF in view, if there is any: that is what they are for. */
  #wantedRange(rows, baseline) {
    const inVf = rows.filter((row) => row.rhythm === "vf");
    const ends = this.#markers.flatMap((marker) => {
      const values = (inVf.length ? inVf : rows).map((row) => row[marker.column]);
      const means = inVf.map((row) => row.means?.[marker.column]);
      const spread = quantiles(values, OUTLIERS, 1 - OUTLIERS);
      return [...spread, ...quantiles(means, 0, 1), thresholdOf(marker)?.threshold];
    });
    const [low, high] = quantiles([...ends, baseline], 0, 1);
    const lacking =
      Math.max(0, FEWEST_DIGITS * 10 ** -this.#markers[0].decimals - (high - low)) / 2;
    return [low < 0 ? low - lacking : Math.max(0, low - lacking), high + lacking];
  }

  #drawAxis({ left, right }, y, origin) {
    const { surface } = this;
    const { rem, grid } = theme();
    const range = this.#range.map((end) => end - (origin ?? 0));
    for (const { value, text } of ticks(
      range,
      Math.max(FEWEST_TICKS, surface.height / (TICK_ROOM_REM * rem)),
    )) {
      const height = y(value + (origin ?? 0));
      const label = origin !== undefined && value > 0 ? `+${text}` : text;
      surface.box(left, Math.floor(height), right - left, 1, grid);
      const inside = clamp(height, 0.45 * rem, surface.height - 0.4 * rem);
      surface.text(label, left - 0.3 * rem, inside, { align: "right" });
    }
  }

  /** In VF, shade the disorganized side of each threshold; in VF, beat markers have nothing. */
  #shade({ x, rhythms }, y) {
    const { surface } = this;
    for (const { startS, endS } of rhythms.filter((run) => run.rhythm === "vf")) {
      const [left, width] = [x(startS), Math.max(1, x(endS) - x(startS))];
      const thresholds = this.#markers.map(thresholdOf).filter(Boolean);
      if (!thresholds.length) surface.box(left, 0, width, surface.height, theme().alarm, 0.1);
      for (const { threshold, direction } of thresholds) {
        const edge = direction === "above" ? 0 : surface.height;
        const alpha = 0.24 / thresholds.length;
        surface.box(left, edge, width, y(threshold) - edge, theme().disorganized, alpha);
      }
    }
  }

  #drawBand({ x, left, right }, { startS, endS, label }) {
    const { ink, rem } = theme();
    this.surface.box(x(startS), 0, x(endS) - x(startS), this.surface.height, ink, 0.1);
    const half = this.surface.textWidth(label, {}) / 2 + 2;
    const middle = clamp(x((startS + endS) / 2), left + half, right - half);
    this.surface.text(label, middle, 0.8 * rem, { align: "center", colour: ink });
  }

  #drawSeries(position, rows, time, y) {
    const { column, table } = this.#markers[position];
    const { width, alpha } = SERIES[position];
    const colour = theme()[SERIES[position].colour];
    const drawLine = (style, valueOf, isOnLine = (row) => Boolean(row)) =>
      this.surface.stroke({ colour, ...style }, (pen) => {
        const line = new ThinLine(pen);
        for (const stretch of time.stretches[table]) {
          for (const row of stretch.filter(isOnLine)) line.add(time.x(row.t_s), y(valueOf(row)));
          line.lift();
        }
      });

    if (table === "window") {
      const inVf = (row, value) => (row.rhythm === "vf" ? value : null);
      // Fainter outside VF, where these markers mean little; twice over within it.
      drawLine({ alpha }, (row) => row[column]);
      drawLine({ alpha }, (row) => inVf(row, row[column]));
      drawLine({ width }, (row) => inVf(row, row.means?.[column]));
      return;
    }
    const roomy = rows.length * DOT_ROOM_PX < time.right - time.left;
    const { paced, muted } = theme();
    const own = (row) => row[column];
    // The sinus line goes on past a lone early beat, but not through a train of paced ones.
    drawLine({ width: 1.5 }, (row) => (row.kind === "paced" ? null : own(row)), isTimely);
    drawLine({ width: 1.5, colour: paced }, (row) => (row.kind === "paced" ? own(row) : null));
    for (const row of rows.filter((one) => (roomy || !isTimely(one)) && own(one) != null)) {
      const dot = { paced, premature: muted }[row.kind] ?? colour;
      this.surface.box(time.x(row.t_s) - 1.5, y(own(row)) - 1.5, 3, 3, dot);
    }
    // One that leaves the plot has a dot on its edge, to be seen and clicked.
    for (const [x, height] of this.#beats) {
      if (height % this.surface.height === 0)
        this.surface.box(x - 2, height - 3, 4, 6, theme().ink);
    }
    // A value that rests on a doubtful T end is ringed.
    this.surface.stroke({ colour: theme().warning }, (pen) => {
      for (const row of rows.filter((own) => isDoubtful(own) && own[column] != null)) {
        const [x, radius] = [time.x(row.t_s), roomy ? 4 : 2];
        pen.moveTo(x + radius, y(row[column]));
        pen.arc(x, y(row[column]), radius, 0, 2 * Math.PI);
      }
    });
  }

  /** Dashed lines for thresholds and baseline, labelled in the right margin. */
  #drawLevels({ left, right }, y, baseline) {
    const { surface } = this;
    const { rem, ink } = theme();
    const levels = this.#markers.flatMap((marker, position) => {
      const limit = thresholdOf(marker);
      if (!limit) return [];
      const name = this.#markers.length > 1 ? twinNames()[position] : "Threshold";
      return { value: limit.threshold, name, colour: theme()[SERIES[position].colour] };
    });
    if (baseline !== undefined) levels.push({ value: baseline, name: "Baseline", colour: ink });

    let floor = 0.5 * rem;
    levels.sort((a, b) => b.value - a.value);
    levels.forEach(({ value, name, colour }, position) => {
      surface.line(left, y(value), right + 0.3 * rem, y(value), { colour, dash: [6, 4] });
      const ceiling = surface.height - (levels.length - position - 0.5) * rem;
      const height = clamp(y(value), floor, ceiling);
      const text = `${name} ${fixed(value, this.#markers[0].decimals)}`;
      surface.text(text, right + 0.5 * rem, height, { colour });
      floor = height + rem;
    });
  }
}
