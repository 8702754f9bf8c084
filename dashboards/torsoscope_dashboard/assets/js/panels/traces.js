// A panel of traces with its speed, gain, calipers and caption.

import { Calipers } from "../charts/calipers.js";
import { PX_PER_MM, Sweep } from "../charts/sweep.js";
import { byId, setLongText } from "../dom.js";
import { clamp, clock, duration } from "../numbers.js";
import { Menu } from "../preferences.js";
import { isFrozen, scrollBy, shown } from "../review.js";
import { INVASIVE_HIGHPASS_HZ, leadFault, nowS, store } from "../store.js";

const SPEEDS_MM_S = [12.5, 25, 50, 100, 200];
const GAINS_MM_MV = [0.25, 0.5, 1, 2.5, 5, 10, 20, 40, 80];
// More would blow noise up into something like VF.
const MOST_AUTO_GAIN = 40;
const TALLEST_AUTO_MM = 70;
// In one column, tall waves may reach a little into the next row.
const ROW_OVERLAP = 1.3;
const AUTO_GAIN_PERIOD_S = 1;
const STANDARD = { mmPerS: 25, mmPerMv: 10 };

/** The surface leads at `indices`, as a panel takes them. */
export function surfaceLeads(indices, chosenLabel) {
  return indices.map((index) => {
    const { label } = store.setup.surface[index];
    return { index, label, fault: leadFault(label), chosen: label === chosenLabel };
  });
}

export function invasiveLeads(chosenLabel) {
  return store.setup.invasive.map(({ label, group }, index) => ({
    index,
    label,
    group,
    chosen: label === chosenLabel,
  }));
}

/** At most `count` of the items, evenly spread. */
export function spread(items, count) {
  if (items.length <= count) return items;
  return Array.from(
    { length: count },
    (_, n) => items[Math.floor(((n + 0.5) * items.length) / count)],
  );
}

function filtering(signal) {
  if (signal === "invasive") return `High-passed at ${INVASIVE_HIGHPASS_HZ} Hz for display`;
  const { raw, baseline, highpass_hz } = store.setup.settings;
  if (raw) return "Unfiltered";
  const band = baseline === "median" ? "by running median and to 40 Hz" : `${highpass_hz}–40 Hz`;
  return `Filtered ${band}, not for judging ST-T`;
}

export class TracePanel {
  #name;
  #sweep;
  #calipers;
  #menus;
  #signal;
  #scale = { ...STANDARD };
  #auto = { mmPerMv: STANDARD.mmPerMv, atS: -Infinity, key: "" };

  /** `onLead` is given the lead that is clicked. */
  constructor(name, onLead) {
    const canvas = byId(`${name}-traces`);
    this.#name = name;
    this.#sweep = new Sweep(canvas);
    this.#calipers = new Calipers(this.#sweep, name);
    this.#menus = { speed: new Menu(`${name}-speed`), gain: new Menu(`${name}-gain`) };
    const scroll = ({ deltaX, deltaY }) => scrollBy((deltaX + deltaY) / this.#sweep.pxPerS);
    canvas.addEventListener("wheel", scroll, { passive: true });
    canvas.addEventListener("click", ({ offsetX, offsetY }) => {
      const lead = this.#sweep.scene?.leads[this.#sweep.positionAt(offsetX, offsetY)];
      if (lead && !this.#calipers.measuring) onLead?.(lead);
    });
  }

  stepGain(direction) {
    const position = GAINS_MM_MV.indexOf(this.#mmPerMv()) + direction;
    this.#menus.gain.choose(GAINS_MM_MV[clamp(position, 0, GAINS_MM_MV.length - 1)]);
  }

  update() {
    const speeds = SPEEDS_MM_S.map((speed) => [speed, `${speed} mm/s`]);
    const gains = GAINS_MM_MV.map((gain) => [gain, `${gain} mm/mV`]);
    this.#scale = {
      mmPerS: this.#menus.speed.offer(speeds, STANDARD.mmPerS),
      mmPerMv: this.#menus.gain.offer([["auto", `${this.#auto.mmPerMv} mm/mV, auto`], ...gains]),
    };
    const { endS } = shown();
    const frozen = `Right edge ${clock(endS, 2)}, ${duration(Math.max(0, nowS() - endS))} ago`;
    const caption = isFrozen() ? `${frozen} · ← → scroll · drag to measure · ` : "";
    setLongText(byId(`${this.#name}-caption`), caption + filtering(this.#signal));
  }

  /** Draw `leads` of the signal `surface`, `ecg12` or `invasive`. */
  draw(signal, leads) {
    const buffer = shown().traces[signal];
    this.#signal = signal;
    if (!this.#sweep.arrange(leads.length)) return;
    if (!buffer)
      return this.#sweep.clear(store.status?.replay?.paused ? "Space plays from here" : "");
    this.#followAmplitude(buffer, leads);
    const frozenAtS = isFrozen() ? shown().endS : null;
    this.#sweep.draw(buffer, {
      leads,
      mmPerS: this.#scale.mmPerS,
      mmPerMv: this.#mmPerMv(),
      frozenAtS,
    });
    this.#calipers.draw();
  }

  #mmPerMv() {
    return this.#scale.mmPerMv === "auto" ? this.#auto.mmPerMv : this.#scale.mmPerMv;
  }

  /** Choose the standard gain that fills the rows, and leave it until it is far off. */
  #followAmplitude(buffer, leads) {
    const auto = this.#auto;
    const { traceHeight, columns } = this.#sweep.grid;
    const key = `${traceHeight} ${leads.map((lead) => lead.label)}`;
    const { endS } = shown();
    const holding = isFrozen() || ["asystole", "artifact"].includes(store.latest.window?.rhythm);
    if (key === auto.key && (holding || Math.abs(endS - auto.atS) < AUTO_GAIN_PERIOD_S)) return;

    const good = leads.filter((lead) => !lead.fault).map((lead) => lead.index);
    const roomMm = (traceHeight / PX_PER_MM) * (columns === 1 ? ROW_OVERLAP : 1);
    const filling = Math.min(roomMm, TALLEST_AUTO_MM) / 2 / buffer.typicalPeakMv(good, endS);
    const fits = filling > 0.7 * auto.mmPerMv && filling < 3 * auto.mmPerMv;
    if (Number.isFinite(filling) && (key !== auto.key || !fits)) {
      const most = Math.min(filling, MOST_AUTO_GAIN);
      auto.mmPerMv = GAINS_MM_MV.findLast((gain) => gain <= most) ?? GAINS_MM_MV[0];
    }
    Object.assign(auto, { key, atS: endS });
  }
}
