// The browser's copy of the run. The server thins the tables, so they stay bounded here too.

import { noteBaselines } from "./baseline.js";
import { TraceBuffer } from "./trace-buffer.js";

export const SIGNALS = ["surface", "ecg12", "invasive"];
// Sock and catheter channels come unfiltered, and their offsets would push them off the page.
export const INVASIVE_HIGHPASS_HZ = 0.5;

// How many of the newest messages are kept whole: a minute of windows, and fewer of the heavier.
const RECENT = { window: 600, beat: 120, wave: 20 };
// These make up the lists of the whole run.
const LISTS = {
  episode: "episodes",
  tachycardia: "tachycardias",
  phase: "phases",
  attempt: "attempts",
};
const LISTED_TOPICS = ["event", "thinned", ...Object.keys(LISTS)];

function countUntil(rows, timeS) {
  let [low, high] = [0, rows.length];
  while (low < high) {
    const middle = (low + high) >> 1;
    if (rows[middle].t_s <= timeS) low = middle + 1;
    else high = middle;
  }
  return low;
}

/** Rows from `startS` to `endS`, with one more on either side, so that lines reach the edges. */
export function between(rows, startS, endS) {
  return rows.slice(Math.max(0, countUntil(rows, startS) - 1), countUntil(rows, endS) + 1);
}

class Table {
  rows = [];

  add(row) {
    this.rows.push({ ...row, per_lead: undefined, reasons: undefined });
  }

  drop(positions) {
    const dropped = new Set(positions);
    this.rows = this.rows.filter((_, position) => !dropped.has(position));
  }

  between(startS, endS) {
    return between(this.rows, startS, endS);
  }
}

/** A note may speak of a moment long past, so events are not in order of time. */
class EventTable extends Table {
  between(startS, endS) {
    return this.rows.filter(({ t_s }) => t_s >= startS && t_s <= endS);
  }
}

const noneRecent = () => ({ window: [], beat: [], wave: [] });

function emptyRun() {
  return {
    setup: null,
    status: null,
    complaint: "",
    tables: { window: new Table(), beat: new Table(), event: new EventTable() },
    // The newest `window` and `beat` messages, whole.
    latest: {},
    // The newest few of those and of `wave`, each with the `status` of its time.
    recent: noneRecent(),
    episodes: new Map(),
    tachycardias: new Map(),
    phases: new Map(),
    attempts: new Map(),
    waves: {},
    traces: {},
    // Each beat marker's {value, kind} in the baseline.
    baselines: new Map(),
  };
}

// `version` counts the changes to the lists of the whole run.
export const store = { ...emptyRun(), version: 0 };

/** Base64 to Float32Array. */
export function floats(text) {
  const bytes =
    Uint8Array.fromBase64?.(text) ?? Uint8Array.from(atob(text), (c) => c.charCodeAt(0));
  return new Float32Array(bytes.buffer);
}

/** The newest analysed time, in seconds of signal. */
export function nowS() {
  return Math.max(store.status?.t_s ?? 0, store.latest.window?.t_s ?? 0);
}

export function openEpisode() {
  return [...store.episodes.values()].findLast((episode) => episode.end_s === null);
}

function keepRecent(topic, message) {
  const rows = store.recent[topic];
  if (rows.push({ ...message, status: store.status }) > RECENT[topic]) rows.shift();
}

function addRow(topic, row) {
  store.tables[topic].add(row);
  store.latest[topic] = row;
  keepRecent(topic, row);
}

function addEvent(event) {
  store.tables.event.add(event);
  if (event.kind !== "baseline_undone") return;
  // If an earlier one holds again, its wave follows, and its values come with the next beat.
  delete store.waves.baseline;
  store.baselines.clear();
}

function addBeat(beat) {
  addRow("beat", beat);
  noteBaselines(store.baselines, beat, store.setup?.markers ?? []);
}

function addWave(wave) {
  store.waves[wave.role] = wave;
  if (wave.role === "latest") keepRecent("wave", wave);
}

function addTrace(buffers, trace, longestS) {
  for (const signal of SIGNALS) {
    if (!trace[signal]) continue;
    const samples = floats(trace[signal]);
    const nLeads = samples.length / trace.n;
    if (!buffers[signal]?.continuesWith(trace.t_s, trace.fs, nLeads)) {
      const highpassHz = signal === "invasive" ? INVASIVE_HIGHPASS_HZ : 0;
      buffers[signal] = new TraceBuffer(trace.t_s, trace.fs, nLeads, highpassHz, longestS);
    }
    buffers[signal].append(trace.t_s, samples);
  }
}

/** A buffer for each signal of some `trace` messages, just long enough to hold them. */
export function buffersOf(traces) {
  const buffers = {};
  const last = traces.at(-1);
  for (const trace of traces) {
    addTrace(buffers, trace, last.t_s + (last.n + 2) / last.fs - traces[0].t_s);
  }
  return buffers;
}

function setSetup(setup) {
  // Arrays of the old segment belong to other leads.
  if (store.setup && store.setup.segment !== setup.segment) {
    Object.assign(store, { traces: {}, waves: {}, latest: {}, recent: noneRecent() });
  }
  store.setup = setup;
}

const HANDLERS = {
  setup: setSetup,
  status: (status) => (store.status = status),
  complaint: ({ text }) => (store.complaint = text),
  window: (row) => addRow("window", row),
  beat: addBeat,
  event: addEvent,
  thinned: ({ table, dropped }) => store.tables[table].drop(dropped),
  forgotten: ({ topic, key }) => store[LISTS[topic]].delete(key),
  episode: (episode) => store.episodes.set(episode.episode, episode),
  tachycardia: (row) => store.tachycardias.set(row.tachycardia, row),
  phase: (phase) => store.phases.set(phase.number, phase),
  attempt: (attempt) => store.attempts.set(attempt.t_s, attempt),
  wave: addWave,
  trace: (trace) => addTrace(store.traces, trace),
};

export function applyFrame(frame) {
  if (frame.reset) Object.assign(store, emptyRun());
  for (const [topic, message] of frame.messages) HANDLERS[topic]?.(message);
  if (frame.reset || frame.messages.some(([topic]) => LISTED_TOPICS.includes(topic)))
    store.version += 1;
}
