// The latest beat over the baseline beat, aligned on their QRS, with their marks.

import { linear, steadyRange, ticks } from "../numbers.js";
import { floats } from "../store.js";
import { Surface, theme } from "./canvas.js";

const MARKS = { qrs_on_s: "QRS on", t_on_s: "T on", t_peak_s: "T peak", t_end_s: "T end" };
const BEFORE_MS = 120;
const AFTER_T_END_MS = 80;
// The time axis grows in steps, so that it does not jitter.
const AXIS_STEP_MS = 100;

/** One lead of a `wave` message, or with `lead` null the RMS of the `good` leads. */
export function curveOf(wave, lead, good) {
  const values = floats(wave.mv);
  const nLeads = values.length / wave.n;
  const rms = (offset) => {
    let [sum, count] = [0, 0];
    for (const index of good) {
      if (Number.isNaN(values[offset + index])) continue;
      sum += values[offset + index] ** 2;
      count += 1;
    }
    return Math.sqrt(sum / count);
  };
  const mv = Array.from({ length: wave.n }, (_, n) =>
    lead === null ? rms(n * nLeads) : values[n * nLeads + lead],
  );
  const toMs = (timeS) => 1000 * ((timeS ?? NaN) - wave.t_s);
  const markS = (name) =>
    lead === null ? wave[name] : wave.marks && floats(wave.marks[name])[lead];
  const marksMs = Object.fromEntries(Object.keys(MARKS).map((name) => [name, toMs(markS(name))]));
  return { mv, marksMs, startMs: toMs(wave.start_s), stepMs: 1000 / wave.fs };
}

export class BeatChart {
  #range = null;
  #endMs = 0;

  constructor(canvas) {
    this.surface = new Surface(canvas);
  }

  /** Each curve may be missing; `reason` says why `latest` is. */
  draw(latest, baseline, reason) {
    const { surface } = this;
    const { rem, first, second } = theme();
    if (!surface.fit()) return;
    surface.clear();
    const curves = [baseline, latest].filter(Boolean);
    if (curves.length) {
      const plot = {
        left: 3.2 * rem,
        right: surface.width - rem,
        top: 2.6 * rem,
        bottom: surface.height - 1.6 * rem,
      };
      const { x, y } = this.#drawAxes(curves, plot);
      surface.clipped(plot.left, 0, plot.right - plot.left, plot.bottom, () => {
        if (baseline) this.#drawCurve(baseline, x, y, { colour: second, width: 1.5, dash: [6, 4] });
        if (latest) this.#drawCurve(latest, x, y, { colour: first, width: 3 });
        if (latest) this.#labelMarks(latest, x, plot);
      });
    }
    if (reason) surface.explain(reason);
  }

  #drawAxes(curves, { left, right, top, bottom }) {
    const { surface } = this;
    const { rem, grid } = theme();
    const values = curves.flatMap(({ mv }) => mv).filter(Number.isFinite);
    this.#range = steadyRange(this.#range, [Math.min(0, ...values), Math.max(0, ...values)]);
    const endOf = ({ marksMs, startMs, stepMs, mv }) =>
      marksMs.t_end_s + AFTER_T_END_MS || this.#endMs || startMs + stepMs * mv.length;
    const endMs = Math.max(...curves.map(endOf));
    if (endMs > this.#endMs || endMs < this.#endMs - 2 * AXIS_STEP_MS) {
      this.#endMs = AXIS_STEP_MS * Math.ceil(endMs / AXIS_STEP_MS);
    }
    const times = [-BEFORE_MS, this.#endMs];
    const [x, y] = [linear(times, [left, right]), linear(this.#range, [bottom, top])];
    for (const { value, text } of ticks(this.#range, 7)) {
      surface.line(left, y(value), right, y(value), { colour: grid });
      surface.text(text, left - 0.3 * rem, y(value), { align: "right" });
    }
    for (const { value, text } of ticks(times, 9)) {
      surface.line(x(value), top, x(value), bottom, { colour: grid });
      surface.text(text, x(value), bottom + 0.9 * rem, { align: "center" });
    }
    surface.text("mV", left - 0.3 * rem, top - rem, { align: "right" });
    surface.text("ms", left - 1.2 * rem, bottom + 0.9 * rem, { align: "right" });
    return { x, y };
  }

  #drawCurve({ mv, marksMs, startMs, stepMs }, x, y, style) {
    this.surface.stroke(style, (pen) => {
      mv.forEach((value, n) => pen.lineTo(x(startMs + n * stepMs), y(value)));
    });
    for (const ms of Object.values(marksMs).filter(Number.isFinite)) {
      const height = y(mv[Math.round((ms - startMs) / stepMs)]);
      const ring = (pen) => pen.arc(x(ms), height, 0.35 * theme().rem, 0, 2 * Math.PI);
      this.surface.stroke({ ...style, dash: [] }, ring);
    }
  }

  #labelMarks({ marksMs }, x, { top, bottom }) {
    const { rem, first, ink } = theme();
    Object.entries(MARKS).forEach(([name, label], position) => {
      if (!Number.isFinite(marksMs[name])) return;
      // On two levels, since T peak and T end can be close.
      const height = top - (position % 2 ? 0.7 : 1.8) * rem;
      const place = x(marksMs[name]);
      this.surface.line(place, height + 0.6 * rem, place, bottom, { colour: first, alpha: 0.5 });
      this.surface.text(label, place, height, { align: "center", colour: ink, size: 0.95 });
    });
  }
}
