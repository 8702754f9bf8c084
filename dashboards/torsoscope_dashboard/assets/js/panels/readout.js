// One marker's big number, with its unit and what may be said about it.

import { comparable } from "../baseline.js";
import { element, named, setAttribute, setLongText, setText } from "../dom.js";
import { SIDE_TEXTS, isDoubtful, reading, thresholdOf } from "../markers.js";
import { fixed, signed } from "../numbers.js";
import { setup, shown } from "../time/moment.js";
import { arrhythmiaAt } from "../time/run.js";

const FLOOR_SHOWN_FROM = 0.1;

/** A paced or premature beat has another T wave, which must not pass for a drug's effect. */
function beatKind() {
  const { beat } = shown().latest;
  const kind = ["paced", "premature"].includes(beat?.kind) ? `${beat.kind} beat` : "";
  return [kind, isDoubtful(beat) ? "doubtful T end" : ""].filter(Boolean).join(" · ");
}

function whyIdle() {
  const { held, timeS, latest } = shown();
  if (latest.window?.rhythm === "unknown") return "not judged";
  return held && arrhythmiaAt(timeS)?.kind === "episode" ? "not judged" : "not in VF";
}

/** Amplitude and entropy depend on gain and torso; their change within an episode does not. */
function fromStart({ column }, value) {
  const start = arrhythmiaAt(shown().timeS)?.[`start_${column}`];
  if (!start) return "";
  if (column.endsWith("amplitude_mv")) return `× ${fixed(value / start, 2)} of start`;
  return column.endsWith("entropy_bits") ? `${signed(value - start, 1)} from start` : "";
}

/** How much of a marker noise could explain, once that is enough to matter. */
function noiseFloor({ column, decimals }, value) {
  const declared = setup().markers.find(({ floor_of }) => floor_of === column);
  const floor = declared && reading(declared).value;
  return floor > FLOOR_SHOWN_FROM * value ? `noise ${fixed(floor, decimals)}` : "";
}

export class Readout {
  #marker;
  #name;
  #parts;

  /** `name` tells it from its twin, if it has one. */
  constructor(marker, name) {
    this.#marker = marker;
    this.#name = name;
    this.#parts = {
      basis: element("div.basis"),
      value: named("span.value", `value-${marker.column}`),
      remark: named("div.remark", `remark-${marker.column}`),
    };
    const { basis, value, remark } = this.#parts;
    const number = element("div.number", {}, value, element("span.unit", {}, marker.unit));
    this.root = element("div.readout", {}, basis, number, remark);
  }

  /** Which leads and which stretch of time the number is of; empty if there is no number. */
  get basis() {
    const { reason, averaged } = reading(this.#marker);
    const instant = shown().held ? "at cursor" : "now";
    const source = this.#marker.table === "beat" ? beatKind() : averaged ? "4 s mean" : instant;
    return reason ? "" : [this.#name, source].filter(Boolean).join(" · ");
  }

  /** A basis that is the `heading` of its column is not repeated. */
  update(heading) {
    const marker = this.#marker;
    const { value, reason, side, idle } = reading(marker);
    const { basis, value: number, remark } = this.#parts;
    const asides = reason || idle ? [] : [fromStart(marker, value), noiseFloor(marker, value)];
    setText(
      basis,
      [this.basis === heading ? "" : this.basis, ...asides].filter(Boolean).join(" · "),
    );
    setLongText(number, reason ?? fixed(value, marker.decimals));
    setText(remark, reason ? "" : idle ? whyIdle() : this.#remark(value, side));
    const doubtful = marker.table === "beat" && !reason && isDoubtful(shown().latest.beat);
    setAttribute(this.root, "data-doubtful", doubtful);
    setAttribute(this.root, "data-state", reason ? "missing" : (side ?? (idle ? "idle" : "plain")));
  }

  #remark(value, side) {
    const marker = this.#marker;
    if (side) return SIDE_TEXTS[side] + (thresholdOf(marker).caution ? " ⚠" : "");
    const baseline = shown().baselines.get(marker.column);
    if (!baseline) return "";
    return comparable(shown().latest.beat.kind, baseline.kind)
      ? `${signed(value - baseline.value, marker.decimals)} from baseline`
      : "unlike the baseline's beats";
  }
}
