// A stack of markers, each a big number beside its trend, over one time axis.

import { Surface } from "../charts/canvas.js";
import { CursorLine } from "../charts/cursor-line.js";
import { Handles } from "../charts/handles.js";
import { drawTimeline, period } from "../charts/timeline.js";
import { Trend } from "../charts/trend.js";
import { episodeHandles } from "../corrections/episodes.js";
import { eventHandles } from "../corrections/events.js";
import { pick } from "../dialogs.js";
import { byId, element, named, render, setText } from "../dom.js";
import { offerSaving } from "../figures/save.js";
import { trendsFigure } from "../figures/trends.js";
import { isPossible, labelWithUnit, twinNames, withTwin } from "../markers.js";
import { clamp, clock, linear, roundStep, startShowing } from "../numbers.js";
import { Menu, prefer, preference } from "../preferences.js";
import { cursorS, isHeld, isReview, isRunning, moveTo } from "../time/cursor.js";
import { setup, shown } from "../time/moment.js";
import { runSpan } from "../time/run.js";
import { Readout } from "./readout.js";
import { onWheel } from "./wheel.js";

export const WHOLE_RUN = Infinity;
/** @type {[number, string][]} */
const SPANS = [
  [3, "3 s"],
  [10, "10 s"],
  [30, "30 s"],
  [60, "1 min"],
  [300, "5 min"],
  [900, "15 min"],
  [3600, "1 h"],
  [WHOLE_RUN, "whole run"],
];
// A live run that has only just begun fills this much.
const SHORTEST_SPAN_S = 30;
const MOST_MARKERS = 6;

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
  byId(`${name}-markers`).onclick = () =>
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
  #name;
  #root;
  #spanMenu;
  #defaultSpan;
  #span;
  #groups = [];
  #options = {};
  #headings = [];
  #readouts = [];
  #trends = [];
  #lines = [];
  #handles;
  #timeline;
  #time = null;
  #startS = NaN;

  constructor(name, defaultSpan) {
    this.#name = name;
    this.#root = byId(`${name}-trends`);
    this.#spanMenu = new Menu(`${name}-span`);
    this.#defaultSpan = defaultSpan;
    this.#root.addEventListener("pointerdown", (event) => this.#scrub(event));
    this.#root.addEventListener("pointermove", (event) => this.#scrub(event));
    onWheel(
      this.#root,
      (direction) => this.zoom(direction),
      (px) => this.#scroll(px),
    );
    offerSaving(
      `${name}-trends-save`,
      () =>
        this.#time &&
        trendsFigure(
          "trends",
          this.#groups.filter(([m]) => isPossible(m)),
          this.#time,
          this.#options,
        ),
    );
  }

  /** The stretch of time on show. */
  get viewS() {
    return this.#time && [this.#time.startS, this.#time.endS];
  }

  zoom(direction) {
    const [firstS, lastS] = runSpan();
    const spans = SPANS.map(([spanS]) => spanS).filter(
      (s) => s < lastS - firstS || s === WHOLE_RUN,
    );
    const shownS = Math.min(this.#span, lastS - firstS);
    const next = direction > 0 ? spans.findLast((s) => s < shownS) : spans.find((s) => s > shownS);
    this.#startS = NaN;
    if (next) this.#spanMenu.choose(next);
  }

  update(markers) {
    this.#span = this.#spanMenu.offer(SPANS, isReview() ? WHOLE_RUN : this.#defaultSpan);
    this.#groups = markers.map(withTwin);
    render(
      this.#root,
      [this.#groups, setup().ecg12 && twinNames(), setup().surface.length],
      (data) => this.#build(...data),
    );
    this.#headings.forEach((heading, n) => {
      const column = this.#readouts.flatMap((row) => row[n] ?? []);
      const usual = column.map(({ basis }) => basis).find(Boolean) ?? "";
      setText(heading, usual || (this.#headings.length > 1 ? twinNames()[n] : ""));
      for (const readout of column) readout.update(usual);
    });
  }

  /** Between charts only the cursor moves. `options` are those of `Trend.draw`. */
  draw(withCharts, options = {}) {
    if (withCharts && this.#timeline?.fit()) {
      this.#options = options;
      this.#time = period(...this.#view(), this.#timeline.width, this.#groups.flat());
      drawTimeline(this.#timeline, this.#time);
      for (const trend of this.#trends) trend.draw(this.#time, options);
      const where = `${this.#name}-trends`;
      const movable = isHeld() ? [...episodeHandles(where), ...eventHandles(where)] : [];
      this.#handles.show(movable, this.#axis);
    }
    if (!this.#time) return;
    const { range, px } = this.#axis;
    for (const line of this.#lines)
      line.show(isHeld() || isRunning() ? cursorS() : null, range, px);
  }

  get #axis() {
    const { startS, endS, left, right } = this.#time;
    const step = roundStep((endS - startS) / (right - left) / 2);
    return { range: [startS, endS], px: [left, right], step, text: (timeS) => clock(timeS, 2) };
  }

  #view() {
    const [firstS, lastS] = runSpan();
    const spanS = Math.min(this.#span, Math.max(lastS - firstS, isReview() ? 1 : SHORTEST_SPAN_S));
    const { held, timeS } = shown();
    const wantedS = held ? startShowing(cursorS(), spanS, this.#startS) : timeS - spanS;
    this.#startS = clamp(wantedS, firstS, Math.max(firstS, lastS - spanS));
    return [this.#startS, this.#startS + spanS];
  }

  #build(groups, twinLabels) {
    this.#readouts = [];
    this.#trends = [];
    this.#lines = [];
    const chart = (label) => {
      const box = element("div.chart", {}, element("canvas", { role: "img", "aria-label": label }));
      this.#lines.push(new CursorLine(box));
      return box;
    };
    const rows = groups.map((markers) => {
      const [{ label, meaning, column }] = markers;
      const names = markers.length > 1 ? twinLabels : [""];
      const readouts = markers.map((marker, position) => new Readout(marker, names[position]));
      const plot = chart(`Trend of ${label}`);
      this.#readouts.push(readouts);
      this.#trends.push(new Trend(new Surface(plot.firstChild), markers));
      return named(
        isPossible(markers[0]) ? "div.trend" : "div.trend.impossible",
        `trend-${column}`,
        {},
        element("h3", { title: meaning }, label, element("small", {}, meaning)),
        element("div.readouts", {}, ...readouts.map((readout) => readout.root)),
        plot,
      );
    });
    const axis = chart("Rhythm and events over time");
    this.#timeline = new Surface(axis.firstChild);
    this.#handles = new Handles(axis);
    const key = element(
      "div.legend",
      {},
      element("span.stimulus", {}, "stimulus"),
      element("span.onset", {}, "VF onset"),
      element("span.doubt", {}, "doubtful"),
    );
    const withTwins = groups.some((markers) => markers.length > 1);
    this.#root.classList.toggle("with-twins", withTwins);
    this.#headings = (withTwins ? twinLabels : [""]).map(() => element("span"));
    const headings = named("div.headings", `${this.#name}-basis`, {}, ...this.#headings);
    return [headings, ...rows, element("div.timeline", {}, key, axis)];
  }

  /** Pressing on a trend puts the cursor there, and dragging takes it along. */
  #scrub({ type, button, target, pointerId, offsetX, offsetY }) {
    if (target.tagName !== "CANVAS" || !this.#time) return;
    const { range, px } = this.#axis;
    if (type === "pointerdown" && !button && offsetX >= px[0] && offsetX <= px[1]) {
      target.setPointerCapture(pointerId);
    }
    if (!target.hasPointerCapture(pointerId)) return;
    const trend = this.#trends.find(({ surface }) => surface.canvas === target);
    moveTo(trend?.beatAt(offsetX, offsetY) ?? linear(px, range)(clamp(offsetX, px[0], px[1])));
  }

  #scroll(px) {
    if (!this.#time || (!isHeld() && px >= 0)) return;
    const { startS, endS, left, right } = this.#time;
    const byS = (px * (endS - startS)) / (right - left);
    this.#startS += byS;
    moveTo(cursorS() + byS);
  }
}
