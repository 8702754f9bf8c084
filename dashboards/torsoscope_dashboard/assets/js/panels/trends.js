// A stack of markers, each a big number beside its trend, over one time axis.

import { Surface, theme } from "../charts/canvas.js";
import { drawTimeline, period } from "../charts/timeline.js";
import { Trend } from "../charts/trend.js";
import { toast } from "../commands.js";
import { pick } from "../dialogs.js";
import { byId, element, render } from "../dom.js";
import { labelWithUnit, twinNames, withTwin } from "../markers.js";
import { clamp, clock, linear } from "../numbers.js";
import { Menu, prefer, preference } from "../preferences.js";
import { freeze, isFrozen, reach, scrollTo, shown } from "../review.js";
import { store } from "../store.js";
import { Readout } from "./readout.js";

export const WHOLE_RUN = Infinity;
const SPANS = [
  [30, "30 s"],
  [60, "1 min"],
  [300, "5 min"],
  [900, "15 min"],
  [3600, "1 h"],
  [WHOLE_RUN, "whole run"],
];
const SHORTEST_SPAN_S = 30;
const MOST_MARKERS = 6;
// A clicked moment goes this far inside the traces' right edge.
const CLICK_MARGIN_S = 1;

/** The markers chosen for a stack, at first the featured ones, and a way to choose others. */
export function markerChoice(name, offered) {
  function chosen() {
    const wanted = preference(`${name}-markers`, []);
    const candidates = [
      offered().filter(({ column }) => wanted.includes(column)),
      offered().filter(({ featured }) => featured !== null),
      offered(),
    ];
    return (candidates.find((markers) => markers.length) ?? []).slice(0, MOST_MARKERS);
  }
  byId(`${name}-choose`).onclick = () =>
    pick({
      title: "Markers to show",
      options: offered().map((m) => ({
        value: m.column,
        label: labelWithUnit(m),
        hint: m.meaning,
      })),
      chosen: chosen().map(({ column }) => column),
      most: MOST_MARKERS,
      onChange: (columns) => prefer(`${name}-markers`, columns),
    });
  return chosen;
}

export class TrendStack {
  #root;
  #spanMenu;
  #defaultSpan;
  #span;
  #readouts = [];
  #trends = [];
  #timeline;
  #time = null;

  constructor(name, defaultSpan) {
    this.#root = byId(`${name}-trends`);
    this.#spanMenu = new Menu(`${name}-span`);
    this.#defaultSpan = defaultSpan;
    this.#root.addEventListener("click", (event) => this.#review(event));
  }

  update(markers) {
    this.#span = this.#spanMenu.offer(SPANS, this.#defaultSpan);
    const names = store.setup.ecg12 && twinNames();
    render(this.#root, [markers.map(withTwin), names], (data) => this.#build(...data));
    for (const readout of this.#readouts) readout.update();
  }

  draw(options) {
    if (!this.#timeline?.fit()) return;
    const { nowS } = shown();
    const firstS = Math.floor(store.tables.window.rows[0]?.t_s ?? 0);
    const spanS = clamp(nowS - firstS, SHORTEST_SPAN_S, this.#span);
    const startS = Math.max(firstS, nowS - spanS);
    this.#time = period(startS, startS + spanS, this.#timeline.width);
    drawTimeline(this.#timeline, this.#time);
    for (const trend of this.#trends) {
      trend.draw(this.#time, options);
      if (isFrozen()) this.#drawCursor(trend.surface);
    }
  }

  /** Where the frozen traces end. */
  #drawCursor(surface) {
    const { x, startS } = this.#time;
    if (shown().endS >= startS)
      surface.box(x(shown().endS) - 1, 0, 2, surface.height, theme().held);
  }

  #build(groups, twinLabels) {
    this.#readouts = [];
    this.#trends = [];
    const chart = (label) =>
      element("div.chart", {}, element("canvas", { role: "img", "aria-label": label }));
    const rows = groups.map((markers) => {
      const [{ label, meaning, column }] = markers;
      const names = markers.length > 1 ? twinLabels : [""];
      const readouts = markers.map((marker, position) => new Readout(marker, names[position]));
      const plot = chart(`Trend of ${label}`);
      this.#readouts.push(...readouts);
      this.#trends.push(new Trend(plot.firstChild, markers));
      return element(
        "div.trend",
        { "data-testid": `trend-${column}` },
        element("h3", { title: meaning }, label, element("small", {}, meaning)),
        element("div.readouts", {}, ...readouts.map((readout) => readout.root)),
        plot,
      );
    });
    const axis = chart("Rhythm and events over time");
    this.#timeline = new Surface(axis.firstChild);
    const key = element(
      "div.legend",
      {},
      element("span.stimulus", {}, "stimulus"),
      element("span.onset", {}, "VF onset"),
    );
    this.#root.classList.toggle(
      "with-twins",
      groups.some((markers) => markers.length > 1),
    );
    return [...rows, element("div.timeline", {}, key, axis)];
  }

  /** A click on a trend freezes the traces at that moment. */
  #review({ target, offsetX }) {
    const buffer = reach();
    if (target.tagName !== "CANVAS" || !this.#time || !buffer) return;
    const { left, right, startS, endS } = this.#time;
    const timeS = linear([left, right], [startS, endS])(offsetX);
    if (timeS < buffer.startS) {
      toast(`This page holds traces from ${clock(buffer.startS)} on`, "done");
    } else if (timeS <= buffer.endS) {
      freeze();
      scrollTo(timeS + CLICK_MARGIN_S);
    }
  }
}
