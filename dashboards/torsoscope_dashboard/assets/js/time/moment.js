// The moment on show. Every number, trace, beat and map is drawn from it, so they cannot disagree.

import { liveness } from "../liveness.js";
import { nowS, store } from "../store.js";
import { cursorS, isHeld, isReview } from "./cursor.js";
import { forget, heardWaves, remembered } from "./memory.js";
import { isPlaying, lagAllowedS } from "./player.js";
import { forgetRecorded, isLanded, recorded, seekRecorded } from "./recorded.js";
import { overview } from "./record.js";

function present() {
  const { setup, traces, latest, baselines, status } = store;
  const [badLeads, current] = [status?.bad_leads ?? {}, liveness().current && !isReview()];
  return {
    setup,
    traces,
    latest,
    waves: heardWaves(),
    baselines,
    badLeads,
    current,
    timeS: nowS(),
    standIns: status?.stand_ins,
    baselineBeats: status?.baseline_beats,
    phase: status?.phase,
    site: status?.site,
  };
}

/** Whether the cursor's moment is to be read from the run folder, which lags a live run a little. */
function isInRecord() {
  const tables = overview();
  return Boolean(tables) && (isReview() || !tables.growing || cursorS() <= tables.end_s);
}

function past() {
  const stored = isInRecord() && recorded();
  // With no recording to read, the browser may still hold the signal.
  if (!stored || (stored.reason && !isReview())) {
    const own = remembered(cursorS());
    if (!stored && isReview()) return { ...own, current: false, reason: "Reading the signal…" };
    if (!stored || !own.reason) return own;
  }
  // A playing cursor moves on between answers.
  const near = isPlaying() && Math.abs(cursorS() - stored.timeS) <= lagAllowedS();
  return near ? { ...stored, timeS: cursorS() } : stored;
}

/**
 * Its `timeS`, `setup`, `traces`, `latest` window and beat, `waves`, `baselines`, `badLeads`,
 * `standIns`, `baselineBeats`, `phase` and `site`; whether it is `held` at the cursor, `playing`,
 * and `current` enough to give numbers; and the `reason`, if it has no signal. After a move it is
 * the old one until the new lands.
 */
export function shown() {
  return isHeld() ? { ...past(), held: true, playing: isPlaying() } : present();
}

/** Whether the moment on show is not yet that of the cursor. */
export function isSeeking() {
  return isHeld() && isInRecord() && !isLanded();
}

/** Called after each drawing, when the charts have said which traces they need. */
export function followCursor() {
  if (isHeld() && isInRecord()) seekRecorded();
  else forgetRecorded();
  if (!isHeld()) forget();
}

export function setup() {
  return (isHeld() && recorded()?.setup) || store.setup;
}

/** Why a surface lead is left out; undefined for a good one. */
export function leadFault(label) {
  const { badLeads } = isHeld() ? past() : { badLeads: store.status?.bad_leads ?? {} };
  return Object.hasOwn(badLeads, label) ? badLeads[label] : undefined;
}

/** Why the beat on show has no wave. A live run sends only some, and the page keeps few. */
export function whyNoWave() {
  const { held, reason, isRemembered } = shown();
  if (!held) return "no beat yet";
  if (reason) return reason;
  return isRemembered ? "This page holds no waveform of this beat" : "This beat was not measured";
}

/** The beat on show, if there is one. */
export function beatAtCursor() {
  const { latest, current } = shown();
  return current && latest.window?.rhythm !== "vf" ? latest.beat : undefined;
}
