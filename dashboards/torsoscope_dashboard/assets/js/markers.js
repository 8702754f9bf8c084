// The markers that the monitor declares, and what may be said about each just now.

import { MISSING, duration, fixed } from "./numbers.js";
import { setup, shown } from "./time/moment.js";
import { arrhythmiaAt } from "./time/run.js";

const TWIN_PREFIX = "ecg12_";
// At 30 beats a minute, a beat's row can be 3 s old when the next one comes.
const OLDEST_BEAT_S = 4;
const WINDOW_S = 0.5;
const DOUBTFUL_BELOW = 0.5;
const OF_FIBRILLATORY_WAVES = /(cycle_length_ms|dominant_frequency_hz|regularity)$/;

export const SIDE_TEXTS = { organized: "● organized", disorganized: "▲ disorganized" };

const isTwin = (marker) => marker.column.startsWith(TWIN_PREFIX);

/** The declared markers that pass `test`, without 12-lead twins. */
export function markersWhere(test) {
  return setup().markers.filter((marker) => !isTwin(marker) && test(marker));
}

export const vfMarkers = () => markersWhere((m) => m.table === "window" && !m.invasive);

/** Whether there are leads enough for a marker. */
export function isPossible({ min_leads, invasive }) {
  return invasive || min_leads <= setup().surface.length;
}

/** A marker, and its 12-lead twin if this stream has one. */
export function withTwin(marker) {
  const twin = setup().markers.find(({ column }) => column === TWIN_PREFIX + marker.column);
  return twin && setup().ecg12 ? [marker, twin] : [marker];
}

/** What to call a marker and its twin. */
export function twinNames() {
  return [setup().surface.length > 12 ? "Map" : "All leads", "12-lead"];
}

export function thresholdOf(marker) {
  return setup().thresholds[marker.column];
}

export function sideOf(value, { threshold, direction }) {
  const disorganized = direction === "above" ? value > threshold : value < threshold;
  return disorganized ? "disorganized" : "organized";
}

export function withUnit(value, marker) {
  return Number.isFinite(value)
    ? `${fixed(value, marker.decimals)} ${marker.unit}`.trim()
    : MISSING;
}

export function labelWithUnit({ label, unit }) {
  return unit ? `${label} (${unit})` : label;
}

/** Whether a beat's T end deserves a look. */
export function isDoubtful(beat) {
  return beat?.t_end_confidence != null && beat.t_end_confidence < DOUBTFUL_BELOW;
}

/** Why no row of a table speaks for the heart at the moment on show; empty if one does. */
export function whyNoRow(table) {
  const { latest, timeS, held } = shown();
  if (table === "window") return latest.window ? "" : held ? "no window here" : "no window yet";
  if (latest.window?.rhythm === "vf") return "not measured in VF";
  if (!latest.beat) return "no beat yet";
  const ageS = timeS - latest.beat.t_s;
  return ageS > OLDEST_BEAT_S ? `no beat for ${duration(ageS)}` : "";
}

/** Why a stream cannot give a marker at all; empty if it can. */
export function whyImpossible(marker) {
  return isPossible(marker) ? "" : `needs ${marker.min_leads} leads`;
}

export function reasonIn(row, marker) {
  const artefact = row.rhythm === "artifact" && "artefact";
  const given = row.reasons?.[marker.column];
  return whyImpossible(marker) || given || row.reason || artefact || "the tables give no reason";
}

/** Between beats, these measure the waves of each beat, and would pass for the heart's rate. */
export function whyOutOfPlace({ column }, { rhythm }) {
  const { held, timeS } = shown();
  const inEpisode = held && arrhythmiaAt(timeS)?.onset_s <= timeS - WINDOW_S;
  const fast = rhythm === "vf" || rhythm === "vt" || inEpisode;
  return !fast && OF_FIBRILLATORY_WAVES.test(column) ? "only in VF or VT" : "";
}

/**
 * A marker at the moment on show: its `value`, or else a `reason`. A window marker is `idle`
 * outside VF; in VF it is `averaged` and has a `side` of its threshold.
 */
export function reading(marker) {
  if (!shown().current) return { reason: MISSING };
  const reason = whyNoRow(marker.table);
  if (reason) return { reason };
  const row = shown().latest[marker.table];
  const mean = row.rhythm === "vf" ? row.means?.[marker.column] : null;
  if (mean != null) {
    const threshold = thresholdOf(marker);
    return { value: mean, averaged: true, side: threshold && sideOf(mean, threshold) };
  }
  const value = row[marker.column];
  const idle = marker.table === "window" && row.rhythm !== "vf";
  if (value == null) return { reason: reasonIn(row, marker) };
  const outOfPlace = whyOutOfPlace(marker, row);
  return outOfPlace ? { reason: outOfPlace } : { value, idle };
}
