// The cursor's moment from the run folder: numbers from its tables, signal from its recording.

import { noteBaselines } from "../baseline.js";
import { ask } from "../commands.js";
import { redraw } from "../redraw.js";
import { buffersOf, store } from "../store.js";
import { cursorS } from "./cursor.js";
import { isPlaying } from "./player.js";
import { AGAIN_MS, revision } from "./record.js";

// Traces are read with this share of their span again on either side, up to the longest on offer.
const MANY_LEADS = 64;
const READING = { few: { spare: 1, longestS: 60 }, many: { spare: 0.08, longestS: 30 } };
// Enough to hold a beat, for the gain and for a map that plays.
const SHORTEST_S = 2.5;
// When the signal takes longer than this, the numbers go ahead of it.
const PATIENCE_MS = 400;
// While playing, the numbers are read again once the cursor has moved this far.
const PLAYING_STEP_S = 0.05;

let landed = null;
let signal = null;
let needed = null;
let reading = null;
let readingNumbers = false;
let failedMs = -Infinity;

export function recorded() {
  return landed;
}

export function forgetRecorded() {
  landed = signal = needed = null;
}

/** A chart will draw this stretch, of the `surface` leads or only of others. */
export function needTraces(startS, endS, surface) {
  needed = { startS, endS, surface };
}

export function isLanded() {
  if (landed?.revision !== revision()) return false;
  return Math.abs(landed.timeS - cursorS()) <= (isPlaying() ? PLAYING_STEP_S : 0);
}

function stretchToRead(wanted) {
  if (!wanted) return null;
  const { surface, invasive } = landed?.setup ?? store.setup;
  const { spare, longestS } =
    READING[surface.length + invasive.length > MANY_LEADS ? "many" : "few"];
  const [middleS, spanS] = [(wanted.startS + wanted.endS) / 2, wanted.endS - wanted.startS];
  const around = (lengthS) =>
    [-0.499, 0.499].map((side) => middleS + side * Math.min(lengthS, longestS));
  const [fromS, toS] = around(spanS);
  const held = signal?.revision === revision() && signal.startS <= fromS && signal.endS >= toS;
  if (held && (signal.surface || !wanted.surface)) return null;
  const [startS, endS] = around(Math.max(SHORTEST_S, (1 + 2 * spare) * spanS));
  // The surface leads are most of an answer's weight.
  const leads = wanted.surface || !surface.length ? undefined : [surface[0].label];
  return { startS, endS, leads, surface: !leads, revision: revision() };
}

function land(answer, asked, reason) {
  const own = answer.setup ?? landed?.setup ?? store.setup;
  if (signal?.segment !== own?.segment) signal = null;
  const baselines = new Map(Object.entries(answer.baseline ?? {}));
  if (answer.beat) noteBaselines(baselines, answer.beat, own.markers);
  const covered = signal && signal.startS <= asked.timeS && signal.endS >= asked.timeS;
  landed = {
    ...asked,
    setup: own,
    traces: covered ? signal.buffers : {},
    latest: { window: answer.window, beat: answer.beat },
    waves: answer.waves ?? {},
    baselines,
    badLeads: answer.bad_leads ?? {},
    standIns: answer.stand_ins,
    baselineBeats: answer.baseline_beats,
    phase: answer.phase,
    site: answer.site,
    current: answer.ok,
    reason,
  };
  redraw();
}

async function readWhole(stretch) {
  const asked = { timeS: cursorS(), revision: revision(), whole: true };
  const span = stretch && { start_s: stretch.startS, end_s: stretch.endS, leads: stretch.leads };
  reading = { sinceMs: performance.now(), overtaken: false };
  const answer = await ask({ command: "moment", t_s: asked.timeS, ...span });
  const overtaken = reading.overtaken && asked.timeS !== cursorS();
  reading = null;
  if (!answer.ok) failedMs = performance.now();
  if (answer.ok && stretch) {
    const traces = (answer.trace ?? []).map((trace) =>
      stretch.surface ? trace : { ...trace, surface: null },
    );
    signal = { ...stretch, segment: answer.setup?.segment, buffers: buffersOf(traces) };
  }
  if (overtaken) redraw();
  else
    land(
      answer,
      { ...asked, whole: answer.ok },
      answer.ok ? answer.signal_error : `Not read: ${answer.error}`,
    );
}

async function readNumbers() {
  const [asked, during] = [{ timeS: cursorS(), revision: revision(), whole: false }, reading];
  readingNumbers = true;
  const answer = await ask({ command: "moment", t_s: asked.timeS, signal: false });
  readingNumbers = false;
  if (!answer.ok || reading !== during) return;
  reading.overtaken = true;
  land(answer, asked, "Reading the signal…");
}

/** Ask for what is lacking, one request at a time. */
export function seekRecorded() {
  const stretch = stretchToRead(needed);
  needed = null;
  if (reading) {
    const slow = performance.now() - reading.sinceMs > PATIENCE_MS;
    if (slow && !isLanded() && !readingNumbers) readNumbers();
  } else if (stretch || !isLanded() || !landed.whole) {
    if (performance.now() - failedMs > AGAIN_MS) readWhole(stretch);
  }
}
