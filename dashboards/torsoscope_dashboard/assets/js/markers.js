// The markers that the monitor declares, and what may be said about each just now.

import { liveness } from "./liveness.js";
import { MISSING, duration, fixed } from "./numbers.js";
import { nowS, store } from "./store.js";

const TWIN_PREFIX = "ecg12_";
// At 30 beats a minute, a beat's row can be 3 s old when the next one comes.
const OLDEST_BEAT_S = 4;

export const SIDE_TEXTS = { organized: "● organized", disorganized: "▲ disorganized" };

const isTwin = (marker) => marker.column.startsWith(TWIN_PREFIX);

/** The declared markers that pass `test`, without 12-lead twins. */
export function markersWhere(test) {
  return store.setup.markers.filter((marker) => !isTwin(marker) && test(marker));
}

export const vfMarkers = () => markersWhere((m) => m.table === "window" && !m.invasive);

/** A marker, and its 12-lead twin if this stream has one. */
export function withTwin(marker) {
  const twin = store.setup.markers.find(({ column }) => column === TWIN_PREFIX + marker.column);
  return twin && store.setup.ecg12 ? [marker, twin] : [marker];
}

/** What to call a marker and its twin. */
export function twinNames() {
  return [store.setup.surface.length > 12 ? "Map" : "All leads", "12-lead"];
}

export function thresholdOf(marker) {
  return store.setup.thresholds[marker.column];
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

/** Why `latest` has no row that speaks for the heart at `timeS`; empty if it has. */
export function whyNoRow(table, latest, timeS) {
  if (table === "window") return latest.window ? "" : "no window yet";
  if (latest.window?.rhythm === "vf") return "not measured in VF";
  if (!latest.beat) return "no beat yet";
  const ageS = timeS - latest.beat.t_s;
  return ageS > OLDEST_BEAT_S ? `no beat for ${duration(ageS)}` : "";
}

export function reasonIn(row, { column }) {
  return row.reasons?.[column] || row.reason || "not measured";
}

/**
 * A marker now: its `value`, or else a `reason`. A window marker is `idle` outside VF; in VF it is
 * `averaged` and has a `side` of its threshold.
 */
export function reading(marker) {
  if (!liveness().current) return { reason: MISSING };
  const reason = whyNoRow(marker.table, store.latest, nowS());
  if (reason) return { reason };
  const row = store.latest[marker.table];
  const mean = row.rhythm === "vf" ? row.means?.[marker.column] : null;
  if (mean != null) {
    const threshold = thresholdOf(marker);
    return { value: mean, averaged: true, side: threshold && sideOf(mean, threshold) };
  }
  const value = row[marker.column];
  const idle = marker.table === "window" && row.rhythm !== "vf";
  return value == null ? { reason: reasonIn(row, marker) } : { value, idle };
}
