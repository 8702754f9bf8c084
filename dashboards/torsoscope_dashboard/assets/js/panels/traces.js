// A panel of traces with its speed, gain, calipers and caption. They sweep while the page follows
// the present, and stand still around the cursor otherwise.

import { Calipers } from "../charts/calipers.js";
import { Surface, theme } from "../charts/canvas.js";
import { CursorLine } from "../charts/cursor-line.js";
import { Handles } from "../charts/handles.js";
import { PX_PER_MM, arrange, positionAt } from "../charts/paper.js";
import { drawStill } from "../charts/still.js";
import { Sweep } from "../charts/sweep.js";
import { episodeHandles } from "../corrections/episodes.js";
import { eventHandles } from "../corrections/events.js";
import { byId, setLongText } from "../dom.js";
import { offerSaving } from "../figures/save.js";
import { tracesFigure } from "../figures/traces.js";
import { clamp, clock, linear, startShowing } from "../numbers.js";
import { Menu } from "../preferences.js";
import { INVASIVE_HIGHPASS_HZ } from "../store.js";
import { cursorS, moveTo } from "../time/cursor.js";
import { setup, shown } from "../time/moment.js";
import { needTraces } from "../time/recorded.js";
import { rowsBetween } from "../time/rows.js";
import { run, runSpan } from "../time/run.js";
import { AutoGain, GAINS_MM_MV } from "./gain.js";
import { onWheel } from "./wheel.js";

const SPEEDS_MM_S = [12.5, 25, 50, 100, 200, 500, 1000, 2000];
const STANDARD_MM_S = 25;
// At the standard speed, a small heart's beats would run together.
const PRESET_MM_S = { rabbit: 50, "guinea-pig": 100, rat: 100, mouse: 200 };
// An episode's edge is nudged by about this much of the paper.
const NUDGE_MM = 0.5;

function filtering(signal) {
  if (signal === "invasive") return `High-passed at ${INVASIVE_HIGHPASS_HZ} Hz for display`;
  const { raw, baseline, highpass_hz } = setup().settings;
  if (raw) return "Unfiltered";
  const top = `${Math.round(setup().lowpass_hz ?? 40)} Hz`;
  const band = baseline === "median" ? `by running median and to ${top}` : `${highpass_hz}–${top}`;
  return `Filtered ${band}, not for judging ST-T`;
}

const stepped = (all, value, direction) =>
  all[clamp(all.indexOf(value) + direction, 0, all.length - 1)];

export class TracePanel {
  #name;
  #sweep;
  #calipers;
  #line;
  #handles;
  #menus;
  #auto = new AutoGain();
  #scale = { mmPerS: STANDARD_MM_S, mmPerMv: "auto" };
  #signal;
  #startS = NaN;
  #drawn = { signature: "", buffer: null };

  /** `onLead` is given the lead that is clicked. */
  constructor(name, onLead) {
    const canvas = byId(`${name}-traces`);
    this.#name = name;
    this.surface = new Surface(canvas);
    this.#sweep = new Sweep(this.surface);
    this.#calipers = new Calipers(this, name);
    this.#line = new CursorLine(canvas.parentElement);
    this.#handles = new Handles(canvas.parentElement);
    this.#menus = { speed: new Menu(`${name}-speed`), gain: new Menu(`${name}-gain`) };
    onWheel(
      canvas.parentElement,
      (direction) => this.zoom(direction),
      (px) => this.#scroll(px),
    );
    canvas.addEventListener("click", ({ offsetX, offsetY }) => {
      if (!this.scene || this.#calipers.measuring) return;
      const lead = this.scene.leads[positionAt(this.grid, offsetX, offsetY)];
      if (lead) onLead?.(lead);
      if (shown().held && this.grid.columns === 1 && offsetX >= this.grid.margin) {
        moveTo(linear(this.#axis.px, this.#axis.range)(offsetX));
      }
    });
    offerSaving(`${name}-traces-save`, () => this.#figure());
  }

  stepGain(direction) {
    const from = Number(this.#menus.gain.chosen) || this.#mmPerMv;
    this.#menus.gain.choose(stepped(GAINS_MM_MV, from, direction));
  }

  zoom(direction) {
    this.#startS = NaN;
    this.#menus.speed.choose(stepped(SPEEDS_MM_S, this.#scale.mmPerS, direction));
  }

  update() {
    const speeds = SPEEDS_MM_S.map((speed) => [speed, `${speed} mm/s`]);
    const gains = GAINS_MM_MV.map((gain) => [gain, `${gain} mm/mV`]);
    this.#scale = {
      mmPerS: this.#menus.speed.offer(
        speeds,
        PRESET_MM_S[setup().settings.preset] ?? STANDARD_MM_S,
      ),
      mmPerMv: this.#menus.gain.offer([["auto", `${this.#auto.mmPerMv} mm/mV, auto`], ...gains]),
    };
    const hint = shown().held ? " · drag to measure" : "";
    setLongText(byId(`${this.#name}-caption`), filtering(this.#signal) + hint);
  }

  /** Draw `leads` of the signal `surface`, `ecg12` or `invasive`. */
  draw(signal, leads) {
    const { surface } = this;
    const { traces, held, timeS, reason } = shown();
    const buffer = traces[signal];
    this.#signal = signal;
    if (!surface.fit()) return;
    this.grid = arrange(surface, leads.length);
    if (held) this.#follow(timeS);
    if (!buffer || this.grid.span <= 0)
      return this.#explain(held ? reason || "Reading the signal…" : "");

    this.#auto.follow(buffer, leads, this.grid);
    const scale = { leads, mmPerS: this.#scale.mmPerS, mmPerMv: this.#mmPerMv };
    this.scene = held ? this.#still(scale, this.#startS) : scale;
    const { width, height } = surface;
    const signature = JSON.stringify([this.scene, width, height, devicePixelRatio, theme().key]);
    const anew = signature !== this.#drawn.signature || buffer !== this.#drawn.buffer;
    this.#drawn = { signature, buffer };
    if (!held) this.#sweep.draw(this.grid, this.scene, buffer, anew);
    else if (anew) drawStill(surface, this.grid, this.scene, buffer);
    this.#calipers.draw();
    this.#overlay(held, timeS);
  }

  get #mmPerMv() {
    return this.#scale.mmPerMv === "auto" ? this.#auto.mmPerMv : this.#scale.mmPerMv;
  }

  get #spanS() {
    return this.grid.span / (this.#scale.mmPerS * PX_PER_MM);
  }

  get #axis() {
    const { margin, span } = this.grid;
    return {
      range: [this.#startS, this.#startS + this.#spanS],
      px: [margin, margin + span],
      step: Math.max(0.001, NUDGE_MM / this.#scale.mmPerS),
      text: (timeS) => clock(timeS, 3),
    };
  }

  /** Keep the moment on show in view, and ask for the traces that the cursor's will need. */
  #follow(timeS) {
    const [firstS, lastS] = runSpan();
    const [spanS, keptS] = [this.#spanS, this.#startS];
    const startFor = (atS) =>
      clamp(startShowing(atS, spanS, keptS), firstS, Math.max(firstS, lastS - spanS));
    this.#startS = startFor(timeS);
    needTraces(startFor(cursorS()), startFor(cursorS()) + spanS, this.#signal === "surface");
  }

  #scroll(px) {
    const byS = px / (this.#scale.mmPerS * PX_PER_MM);
    if (!shown().held && byS >= 0) return;
    this.#startS += byS;
    moveTo(cursorS() + byS);
  }

  #still(scale, startS) {
    const endS = startS + this.#spanS;
    const { beat: beats, event: events } = rowsBetween(startS, endS);
    const episodes = run().episodes.filter(
      (e) => e.onset_s < endS && !(e.end_s !== null && e.end_s < startS),
    );
    return { ...scale, startS, beats, events, episodes };
  }

  #explain(reason) {
    this.surface.clear();
    this.surface.explain(reason);
    this.#drawn = { signature: "", buffer: null };
    this.#overlay(false);
  }

  #overlay(held, timeS) {
    const { columns, cellWidth } = this.grid;
    const axis = this.#axis;
    const shifts = Array.from({ length: held ? columns : 0 }, (_, column) => column * cellWidth);
    this.#line.show(held ? timeS : null, axis.range, axis.px, shifts);
    const where = `${this.#name}-traces`;
    const movable = held && columns === 1;
    this.#handles.show(
      movable ? [...episodeHandles(where, true), ...eventHandles(where, true)] : [],
      axis,
    );
  }

  #figure() {
    const { buffer } = this.#drawn;
    if (!buffer) return null;
    const scene = shown().held ? this.scene : this.#still(this.scene, buffer.endS - this.#spanS);
    return tracesFigure(scene, buffer, this.surface, filtering(this.#signal));
  }
}
