// A beat over the baseline beat, aligned on their QRS, with their marks.

import { linear, roundStep, steadyRange, ticks } from "../numbers.js";
import { floats } from "../store.js";
import { theme } from "./canvas.js";

export const MARKS = { qrs_on_s: "QRS on", t_on_s: "T on", t_peak_s: "T peak", t_end_s: "T end" };
// The time axis shows this share of the time to T end again, on either side.
const CONTEXT = 0.25;
// It grows in about this many steps, so that it does not jitter.
const AXIS_STEPS = 10;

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

  /** The `range` of its time axis, in ms from the QRS, and its ends in `px`; null if it has none. */
  axis = null;

  constructor(surface) {
    this.surface = surface;
  }

  /**
   * Each curve may be missing; `reason` says why `latest` is. A `doubtful` T end stands out, and
   * the marks are `labelled` unless something else does that.
   */
  draw(latest, baseline, { reason, doubtful, labelled }) {
    const { surface } = this;
    const { rem, first, second } = theme();
    if (!surface.fit()) return;
    surface.clear();
    this.axis = null;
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
        if (latest && labelled) this.#labelMarks(latest, x, plot, doubtful);
      });
    }
    if (reason) surface.explain(reason);
  }

  #drawAxes(curves, { left, right, top, bottom }) {
    const { surface } = this;
    const { rem, grid } = theme();
    const values = curves.flatMap(({ mv }) => mv).filter(Number.isFinite);
    this.#range = steadyRange(this.#range, [Math.min(0, ...values), Math.max(0, ...values)]);
    // Without a T end, all of the beat is shown: its T wave may be cut off by the next.
    const endOf = ({ marksMs, startMs, stepMs, mv }) =>
      (1 + CONTEXT) * marksMs.t_end_s || startMs + stepMs * mv.length;
    const endMs = Math.max(...curves.map(endOf));
    const stepMs = roundStep(endMs / AXIS_STEPS);
    if (endMs > this.#endMs || endMs < this.#endMs - 2 * stepMs) {
      this.#endMs = stepMs * Math.ceil(endMs / stepMs);
    }
    const onsetsMs = curves.map(({ marksMs }) => marksMs.qrs_on_s).filter(Number.isFinite);
    const times = [
      Math.min(-CONTEXT * this.#endMs, (1 + CONTEXT) * Math.min(...onsetsMs)),
      this.#endMs,
    ];
    this.axis = { range: times, px: [left, right] };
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

  #labelMarks({ marksMs }, x, { top, bottom }, doubtful) {
    const { rem, first, ink, warning } = theme();
    Object.entries(MARKS).forEach(([name, label], position) => {
      if (!Number.isFinite(marksMs[name])) return;
      // On two levels, since T peak and T end can be close.
      const height = top - (position % 2 ? 0.7 : 1.8) * rem;
      const place = x(marksMs[name]);
      const inDoubt = doubtful && name === "t_end_s";
      const rule = inDoubt ? { colour: warning, dash: [4, 3] } : { colour: first, alpha: 0.5 };
      this.surface.line(place, height + 0.6 * rem, place, bottom, rule);
      const style = { align: "center", colour: inDoubt ? warning : ink, size: 0.95 };
      this.surface.text(inDoubt ? `${label}?` : label, place, height, style);
    });
  }
}
