// A map of the surface or the sock, coloured by potential or by any marker given lead by lead.

import { Surface } from "../charts/canvas.js";
import { byId, setAttribute, setLongText, setShown, setText } from "../dom.js";
import { offerSaving } from "../figures/save.js";
import { MapChart } from "../maps/chart.js";
import { flattenSock, flattenTorso } from "../maps/projection.js";
import { quantities } from "../maps/quantities.js";
import { labelWithUnit, withUnit } from "../markers.js";
import { clock, quantiles, steadyRange } from "../numbers.js";
import { Menu, toggle } from "../preferences.js";
import { leadFault, setup, shown } from "../time/moment.js";
import { isLooping, loopCycle, stopPlaying } from "../time/player.js";

// The share of electrodes at either end that may lie beyond a marker's colour scale.
const OUTLIERS = 0.03;
// A live or playing potential keeps one scale: this much more than a fairly tall lead's peak.
const HEADROOM = 1.5;
const FIGURE_HEIGHT_PX = 400;

export class MapPanel {
  #name;
  #signal;
  #chart;
  #menu;
  #asCells;
  #quantity = null;
  #range = null;
  #held = false;
  #electrodes = [];
  #layout = null;

  /** `signal` is `surface` or `invasive`; `onLead` is given the label that is clicked. */
  constructor(name, signal, onLead) {
    const canvas = byId(`${name}-map`);
    this.#name = name;
    this.#signal = signal;
    this.#chart = new MapChart(new Surface(canvas));
    this.#menu = new Menu(`${name}-colour`);
    this.#asCells = toggle(`${name}-cells`);
    const labelAt = (event) =>
      this.#electrodes[this.#chart.indexAt(event.offsetX, event.offsetY)]?.label;
    canvas.onclick = (event) => labelAt(event) && onLead(labelAt(event));
    canvas.onpointermove = (event) => {
      const label = labelAt(event);
      canvas.title = [label, label && leadFault(label)].filter(Boolean).join(": ");
    };
    byId(`${name}-hold`).onclick = () => (this.#held = !this.#held);
    byId(`${name}-loop`).onclick = () => {
      if (isLooping()) return stopPlaying();
      if (!this.#quantity.instant) this.#menu.choose("potential");
      loopCycle();
    };
    offerSaving(`${name}-map-save`, () => this.#figure());
  }

  /** Potentials change with every frame; markers are drawn with the other charts. */
  get isMoving() {
    return Boolean(this.#quantity?.instant) && (!shown().held || shown().playing);
  }

  update() {
    const electrodes = setup()[this.#signal];
    const offered = quantities(this.#signal);
    const column = this.#menu.offer(
      offered.map((one) => [one.column, one.label]),
      offered.find(({ min_leads }) => min_leads <= electrodes.length).column,
    );
    if (column !== this.#quantity?.column) [this.#range, this.#held] = [null, false];
    this.#quantity = offered.find((one) => one.column === column);
    // A layout's field is costly, and the same leads come again with each moment.
    if (
      electrodes !== this.#electrodes &&
      JSON.stringify(electrodes) !== JSON.stringify(this.#electrodes)
    ) {
      this.#layout = (this.#signal === "surface" ? flattenTorso : flattenSock)(electrodes);
    }
    this.#electrodes = electrodes;
    const part = (id) => byId(`${this.#name}-${id}`);
    const placed = this.#layout?.placed.length;
    setAttribute(part("hold"), "aria-pressed", this.#held);
    setAttribute(part("loop"), "aria-pressed", isLooping());
    setText(
      part("loop").firstChild,
      shown().latest.window?.rhythm === "vf" ? "Play cycle" : "Play beat",
    );
    setShown(part("cells"), placed);
    const grid = placed ? "" : "No positions in the montage: leads are in stream order. ";
    setLongText(part("meaning"), grid + this.#quantity.meaning);
  }

  /** With `rescale` false the colour scale is left as it is, which saves time between charts. */
  draw(chosenLabel, rescale) {
    if (!this.#layout) return;
    const { electrodes, look } = this.#read(chosenLabel, rescale);
    this.#chart.draw(this.#layout, electrodes, look);
  }

  #read(chosenLabel, rescale) {
    const quantity = this.#quantity;
    const { values = [], timeS, reason } = quantity.read();
    const electrodes = this.#electrodes.map(({ label }, index) => ({
      label,
      value: values[index] ?? NaN,
      text: withUnit(values[index], quantity),
      fault: leadFault(label),
      chosen: label === chosenLabel,
    }));
    if (!reason && (!this.#range || (rescale && !this.#held))) this.#rescale(electrodes);
    const look = {
      range: this.#range ?? [0, 1],
      signed: quantity.signed,
      unit: quantity.unit,
      title: labelWithUnit(quantity) + (shown().held && !reason ? ` at ${clock(timeS, 3)}` : ""),
      interpolated: !this.#asCells(),
      reason,
      moving: this.isMoving,
    };
    return { electrodes, look, timeS };
  }

  #rescale(electrodes) {
    const good = [...electrodes.keys()].filter((index) => !electrodes[index].fault);
    const values = good.map((index) => electrodes[index].value);
    if (!this.#quantity.signed) {
      this.#range = steadyRange(this.#range, quantiles(values, OUTLIERS, 1 - OUTLIERS));
      return;
    }
    const { traces, timeS } = shown();
    // A still map fills its own scale, so that a T wave has as many contours as a QRS.
    const [peak] = this.isMoving
      ? [HEADROOM * traces[this.#signal]?.typicalPeakMv(good, timeS)]
      : quantiles(values.map(Math.abs), 1);
    const isStill = this.#quantity.instant && !this.isMoving && peak > 0;
    const [low, high] = isStill ? [-peak, peak] : steadyRange(this.#range, [-peak, peak]);
    this.#range = [-Math.max(-low, high), Math.max(-low, high)];
  }

  #figure() {
    const { electrodes, look, timeS } = this.#read(null, false);
    if (look.reason) return null;
    const { column, label, unit } = this.#quantity;
    const heading = this.#quantity.signed
      ? `${column}_${unit.toLowerCase().replace("·", "_")}`
      : column;
    const title = `${labelWithUnit(this.#quantity)} at ${clock(timeS, 3)}`;
    return {
      name: `${label} map at ${clock(timeS, 3)}`,
      height: FIGURE_HEIGHT_PX,
      draw: (sheet) =>
        new MapChart(sheet.part()).draw(this.#layout, electrodes, {
          ...look,
          title,
          moving: false,
        }),
      data: () => [
        ["t_s", "lead", "x_mm", "y_mm", "z_mm", heading, "left_out"],
        ...electrodes.map(({ label: lead, value, fault }, index) => {
          const place = this.#electrodes[index].position_mm ?? [null, null, null];
          return [timeS, lead, ...place, fault ? null : value, fault];
        }),
      ],
    };
  }
}
