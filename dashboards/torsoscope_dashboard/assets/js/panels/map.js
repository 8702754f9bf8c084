// A map of the surface or the sock, coloured by potential or by any marker given lead by lead.

import { theme } from "../charts/canvas.js";
import { Mosaic } from "../charts/mosaic.js";
import { flattenSock, flattenTorso } from "../charts/projection.js";
import { byId, setAttribute, setLongText } from "../dom.js";
import { liveness } from "../liveness.js";
import { labelWithUnit, markersWhere, reasonIn, whyNoRow, withUnit } from "../markers.js";
import { clock, quantiles, steadyRange } from "../numbers.js";
import { Menu } from "../preferences.js";
import { isFrozen, shown } from "../review.js";
import { floats, leadFault, store } from "../store.js";

const POTENTIAL = {
  column: "potential",
  label: "Potential",
  unit: "mV",
  decimals: 2,
  meaning:
    "The filtered potential at one instant. Freeze, then step through a beat with Shift and ← →.",
};
// Lead by lead, NDI is not the index but what it is made of.
const LEAD_BY_LEAD = {
  ndi_pct: {
    label: "Non-dipolar residual",
    meaning: "Share of each lead's energy that one dipole cannot explain",
  },
};
// The share of electrodes at either end that may lie beyond the colour scale.
const OUTLIERS = 0.03;

/** The markers given lead by lead for `surface` or `invasive` leads. */
export function perLeadMarkers(signal) {
  const markers = markersWhere(
    (marker) => marker.per_lead && marker.invasive === (signal === "invasive"),
  );
  return markers.map((marker) => ({ ...marker, ...LEAD_BY_LEAD[marker.column] }));
}

/** A marker's `values` lead by lead at `timeS`, or the `reason` why there are none. */
export function perLead(marker) {
  const { latest, nowS } = shown();
  if (!isFrozen() && !liveness().current) return { reason: "not current" };
  const reason = whyNoRow(marker.table, latest, nowS);
  if (reason) return { reason };
  const row = latest[marker.table];
  const values = [...floats(row.per_lead?.[marker.column] ?? "")];
  return values.some(Number.isFinite)
    ? { values, timeS: row.t_s }
    : { reason: reasonIn(row, marker) };
}

function potentials(signal) {
  const { traces, endS } = shown();
  const buffer = traces[signal];
  if (!buffer || !(isFrozen() || liveness().current)) return { reason: "not current" };
  const sample = Math.min(Math.round(endS * buffer.fs), buffer.end - 1);
  const values = Array.from({ length: buffer.nLeads }, (_, lead) => buffer.at(sample, lead));
  return { values, timeS: endS };
}

export class MapPanel {
  #name;
  #signal;
  #mosaic;
  #menu;
  #marker = POTENTIAL;
  #range = null;
  #held = false;
  #electrodes = null;
  #layout = null;

  /** `signal` is `surface` or `invasive`; `onLead` is given the label that is clicked. */
  constructor(name, signal, onLead) {
    const canvas = byId(`${name}-map`);
    this.#name = name;
    this.#signal = signal;
    this.#mosaic = new Mosaic(canvas);
    this.#menu = new Menu(`${name}-colour`);
    const labelAt = (event) =>
      this.#electrodes?.[this.#mosaic.indexAt(event.offsetX, event.offsetY)]?.label;
    canvas.onclick = (event) => labelAt(event) && onLead(labelAt(event));
    canvas.onpointermove = (event) => {
      const label = labelAt(event);
      canvas.title = [label, label && leadFault(label)].filter(Boolean).join(": ");
    };
    byId(`${name}-hold`).onclick = () => (this.#held = !this.#held);
  }

  /** Potentials change with every frame; markers are drawn with the other charts. */
  get isMoving() {
    return this.#marker === POTENTIAL && !isFrozen();
  }

  update() {
    const markers = [...perLeadMarkers(this.#signal), POTENTIAL];
    const usable = markers.find(
      (m) => m === POTENTIAL || m.min_leads <= store.setup[this.#signal].length,
    );
    const column = this.#menu.offer(
      markers.map((m) => [m.column, m.label]),
      usable.column,
    );
    if (column !== this.#marker.column) [this.#range, this.#held] = [null, false];
    this.#marker = markers.find((marker) => marker.column === column);
    if (this.#electrodes !== store.setup[this.#signal]) {
      this.#electrodes = store.setup[this.#signal];
      this.#layout = (this.#signal === "surface" ? flattenTorso : flattenSock)(this.#electrodes);
    }
    setAttribute(byId(`${this.#name}-hold`), "aria-pressed", this.#held);
    const grid = this.#layout.isGrid
      ? "No positions in the montage: leads are in stream order. "
      : "";
    setLongText(byId(`${this.#name}-meaning`), grid + this.#marker.meaning);
  }

  /** With `rescale` false the colour scale is left as it is, which saves time between charts. */
  draw(chosenLabel, rescale) {
    if (!this.#layout) return;
    const marker = this.#marker;
    const {
      values = [],
      timeS,
      reason,
    } = marker === POTENTIAL ? potentials(this.#signal) : perLead(marker);
    const electrodes = this.#electrodes.map(({ label }, index) => ({
      label,
      value: values[index] ?? NaN,
      text: withUnit(values[index], marker),
      fault: leadFault(label),
      chosen: label === chosenLabel,
    }));
    if (!reason && (!this.#range || (rescale && !this.#held))) this.#rescale(electrodes);
    this.#mosaic.draw(this.#layout, electrodes, {
      range: this.#range ?? [0, 1],
      stops: marker === POTENTIAL ? theme().diverging : theme().sequential,
      title: labelWithUnit(marker) + (isFrozen() && !reason ? ` at ${clock(timeS, 3)}` : ""),
      reason,
      moving: this.isMoving,
    });
  }

  #rescale(electrodes) {
    const good = [...electrodes.keys()].filter((index) => !electrodes[index].fault);
    if (this.#marker === POTENTIAL) {
      const peak = shown().traces[this.#signal].typicalPeakMv(good, shown().endS);
      const [low, high] = steadyRange(this.#range, [-peak, peak]);
      this.#range = [-Math.max(-low, high), Math.max(-low, high)];
    } else {
      const values = good.map((index) => electrodes[index].value);
      this.#range = steadyRange(this.#range, quantiles(values, OUTLIERS, 1 - OUTLIERS));
    }
  }
}
