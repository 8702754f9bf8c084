// A past moment from what this browser has been sent: for the last seconds of a live run, which
// its folder does not hold yet, and for runs that are not recorded.

import { standing } from "../baseline.js";
import { clock } from "../numbers.js";
import { store } from "../store.js";
import { run } from "./run.js";

// An older window does not speak for a moment.
const OLDEST_WINDOW_S = 1;
// Times in messages are rounded.
const SLACK_S = 1e-3;

// The store goes on filling, and would overwrite what is being looked at.
let snapshot = null;
let last = null;

const source = () => `${store.status?.run} ${store.setup.segment}`;

/** A reloaded page gets the last baseline's wave even if that was undone; this leaves it out. */
export function heardWaves() {
  const { events } = run();
  const isGone = events.some(({ kind }) => kind === "baseline_undone") && !standing(events).length;
  return isGone ? { ...store.waves, baseline: undefined } : store.waves;
}

function take() {
  const traces = Object.entries(store.traces).map(([name, buffer]) => [name, buffer.copy()]);
  const recent = Object.entries(store.recent).map(([topic, rows]) => [topic, [...rows]]);
  return {
    of: source(),
    traces: Object.fromEntries(traces),
    recent: Object.fromEntries(recent),
    baseline: heardWaves().baseline,
    baselines: new Map(store.baselines),
  };
}

export function forget() {
  snapshot = last = null;
}

function rowAt(table, timeS, startOf) {
  const begun = (row) => startOf(row) <= timeS + SLACK_S;
  return snapshot.recent[table].findLast(begun) ?? store.tables[table].rows.findLast(begun);
}

export function remembered(timeS) {
  if (last?.timeS === timeS && last.setup === store.setup) return last;
  if (!store.setup)
    return { timeS, traces: {}, latest: {}, waves: {}, baselines: new Map(), badLeads: {} };
  const reachS = snapshot?.recent.window.at(-1)?.t_s ?? -Infinity;
  const outrun = timeS > reachS + SLACK_S && store.latest.window?.t_s > reachS;
  if (snapshot?.of !== source() || outrun) snapshot = take();

  const window = rowAt("window", timeS, (row) => row.t_s);
  const beat = rowAt("beat", timeS, (row) => row.qrs_on_s ?? row.t_s);
  const [buffer] = Object.values(snapshot.traces);
  const holds =
    buffer && timeS >= buffer.startS - SLACK_S && timeS <= buffer.endS + OLDEST_WINDOW_S;
  last = {
    timeS,
    setup: store.setup,
    traces: holds ? snapshot.traces : {},
    latest: { window: timeS - window?.t_s <= OLDEST_WINDOW_S ? window : undefined, beat },
    waves: {
      latest: snapshot.recent.wave.find((wave) => wave.t_s === beat?.t_s),
      baseline: snapshot.baseline,
    },
    baselines: snapshot.baselines,
    badLeads: window?.status?.bad_leads ?? store.status?.bad_leads ?? {},
    standIns: window?.status?.stand_ins,
    baselineBeats: window?.status?.baseline_beats,
    phase: window?.status?.phase,
    site: window?.status?.site,
    current: true,
    isRemembered: true,
    reason: holds
      ? ""
      : buffer
        ? `This page holds traces from ${clock(buffer.startS)} on`
        : "No signal here",
  };
  return last;
}
