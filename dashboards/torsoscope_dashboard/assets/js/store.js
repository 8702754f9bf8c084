// The browser's copy of the run. The server thins the tables, so they stay bounded here too.

import { TraceBuffer } from "./trace-buffer.js";

const SIGNALS = ["surface", "ecg12", "invasive"];
// Sock and catheter channels come unfiltered, and their offsets would push them off the page.
export const INVASIVE_HIGHPASS_HZ = 0.5;

class Table {
  rows = [];

  add(row) {
    this.rows.push({ ...row, per_lead: undefined, reasons: undefined });
  }

  drop(positions) {
    const dropped = new Set(positions);
    this.rows = this.rows.filter((_, position) => !dropped.has(position));
  }

  /** Rows from `startS` to `endS`, with the one before, so that lines reach the edge. */
  between(startS, endS) {
    return this.rows.slice(Math.max(0, this.#countUntil(startS) - 1), this.#countUntil(endS));
  }

  #countUntil(timeS) {
    let [low, high] = [0, this.rows.length];
    while (low < high) {
      const middle = (low + high) >> 1;
      if (this.rows[middle].t_s <= timeS) low = middle + 1;
      else high = middle;
    }
    return low;
  }
}

function emptyRun() {
  return {
    setup: null,
    status: null,
    complaint: "",
    tables: { window: new Table(), beat: new Table(), event: new Table() },
    // The newest `window` and `beat` messages, whole.
    latest: {},
    episodes: new Map(),
    phases: new Map(),
    attempts: new Map(),
    waves: {},
    traces: {},
    // Each beat marker's value in the baseline.
    baselines: new Map(),
  };
}

export const store = emptyRun();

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

/** Why a surface lead is left out; undefined for a good one. */
export function leadFault(label) {
  const faults = store.status?.bad_leads ?? {};
  return Object.hasOwn(faults, label) ? faults[label] : undefined;
}

function addRow(topic, row) {
  store.tables[topic].add(row);
  store.latest[topic] = row;
}

function addBeat(beat) {
  addRow("beat", beat);
  for (const { column } of store.setup?.markers ?? []) {
    if (beat[column] == null) continue;
    const change = beat[`change_${column}`];
    if (change == null) store.baselines.delete(column);
    else store.baselines.set(column, beat[column] - change);
  }
}

function addTrace(trace) {
  for (const signal of SIGNALS) {
    if (!trace[signal]) continue;
    const samples = floats(trace[signal]);
    const nLeads = samples.length / trace.n;
    if (!store.traces[signal]?.continuesWith(trace.t_s, trace.fs, nLeads)) {
      const highpassHz = signal === "invasive" ? INVASIVE_HIGHPASS_HZ : 0;
      store.traces[signal] = new TraceBuffer(trace.t_s, trace.fs, nLeads, highpassHz);
    }
    store.traces[signal].append(trace.t_s, samples);
  }
}

function setSetup(setup) {
  // Arrays of the old segment belong to other leads.
  if (store.setup && store.setup.segment !== setup.segment) {
    Object.assign(store, { traces: {}, waves: {}, latest: {} });
  }
  store.setup = setup;
}

const HANDLERS = {
  setup: setSetup,
  status: (status) => (store.status = status),
  complaint: ({ text }) => (store.complaint = text),
  window: (row) => addRow("window", row),
  beat: addBeat,
  event: (event) => store.tables.event.add(event),
  thinned: ({ table, dropped }) => store.tables[table].drop(dropped),
  episode: (episode) => store.episodes.set(episode.episode, episode),
  phase: (phase) => store.phases.set(phase.number, phase),
  attempt: (attempt) => store.attempts.set(attempt.t_s, attempt),
  wave: (wave) => (store.waves[wave.role] = wave),
  trace: addTrace,
};

export function applyFrame(frame) {
  if (frame.reset) Object.assign(store, emptyRun());
  for (const [topic, message] of frame.messages) HANDLERS[topic](message);
}
