// One marker's big number, with its unit and what may be said about it.

import { element, setAttribute, setLongText, setText } from "../dom.js";
import { SIDE_TEXTS, reading, thresholdOf } from "../markers.js";
import { fixed, signed } from "../numbers.js";
import { store } from "../store.js";

/** A paced or premature beat has another T wave, which must not pass for a drug's effect. */
function beatKind() {
  const kind = store.latest.beat?.kind;
  return kind === "paced" || kind === "premature" ? `${kind} beat` : "";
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
      value: element("span.value", { "data-testid": `value-${marker.column}` }),
      remark: element("div.remark", { "data-testid": `remark-${marker.column}` }),
    };
    const { basis, value, remark } = this.#parts;
    const number = element("div.number", {}, value, element("span.unit", {}, marker.unit));
    this.root = element("div.readout", {}, basis, number, remark);
  }

  update() {
    const marker = this.#marker;
    const { value, reason, averaged, side, idle } = reading(marker);
    const { basis, value: number, remark } = this.#parts;
    const source = marker.table === "beat" ? beatKind() : averaged ? "4 s mean" : "now";
    setText(basis, [this.#name, reason ? "" : source].filter(Boolean).join(" · "));
    setLongText(number, reason ?? fixed(value, marker.decimals));
    setText(remark, reason ? "" : idle ? "not in VF" : this.#remark(value, side));
    setAttribute(this.root, "data-state", reason ? "missing" : (side ?? (idle ? "idle" : "plain")));
  }

  #remark(value, side) {
    const marker = this.#marker;
    if (side) return SIDE_TEXTS[side] + (thresholdOf(marker).caution ? " ⚠" : "");
    const baseline = store.baselines.get(marker.column);
    return baseline === undefined
      ? ""
      : `${signed(value - baseline, marker.decimals)} from baseline`;
  }
}
