// The whole run: its episodes, attempts, phases and events, from the tables and from the messages.

import { nowS, store } from "../store.js";
import { overview } from "./record.js";

// These come by the hundred, and are read with the trends' rows instead.
export const FREQUENT_KINDS = ["stimulus", "trigger", "lead_bad", "lead_good"];
// For each list: what tells its rows apart, and their time.
const LISTS = {
  episodes: [(row) => row.episode, "onset_s"],
  tachycardias: [(row) => row.tachycardia, "onset_s"],
  phases: [(row) => row.number, "start_s"],
  attempts: [(row) => row.t_s.toFixed(2), "t_s"],
  events: [(row) => `${row.t_s.toFixed(2)} ${row.kind} ${row.text || ""}`, "t_s"],
};

let known = { tables: null, version: -1, lists: null };

function heard(name) {
  if (name !== "events") return [...store[name].values()];
  return store.tables.event.rows.filter(({ kind }) => !FREQUENT_KINDS.includes(kind));
}

function merged(name, tables) {
  const [keyOf, time] = LISTS[name];
  // A live run's messages are newer than its tables. A replay's tables are whole, and corrected.
  const fresh = heard(name).filter(
    (row) => !store.status?.replay || !tables || row[time] > tables.end_s,
  );
  const rows = new Map([...(tables?.[name] ?? []), ...fresh].map((row) => [keyOf(row), row]));
  return [...rows.values()].sort((a, b) => a[time] - b[time]);
}

/** Its `episodes`, `tachycardias`, `phases`, `attempts` and `events`, each in order of time. */
export function run() {
  const tables = overview();
  if (known.tables !== tables || known.version !== store.version) {
    const lists = Object.fromEntries(
      Object.keys(LISTS).map((name) => [name, merged(name, tables)]),
    );
    known = { tables, version: store.version, lists };
  }
  return known.lists;
}

/** Its first and last moment. */
export function runSpan() {
  const { replay } = store.status ?? {};
  const firstS =
    replay?.start_s ?? overview()?.start_s ?? Math.floor(store.tables.window.rows[0]?.t_s ?? 0);
  return [firstS, Math.max(firstS, nowS(), replay?.duration_s ?? 0, overview()?.end_s ?? 0)];
}

/** VF episodes and sustained VT, each with its `kind` of correction, an `id` and a `name`. */
export function arrhythmias() {
  const called = (kind, name) => (row) => ({
    ...row,
    kind,
    id: `${kind}-${row[kind]}`,
    name: `${name} ${row[kind]}`,
  });
  return [
    ...run().episodes.map(called("episode", "Episode")),
    ...run().tachycardias.map(called("tachycardia", "Sustained VT")),
  ].sort((a, b) => a.onset_s - b.onset_s);
}

export function arrhythmiaAt(timeS) {
  // A time that is typed or in the address is rounded.
  return arrhythmias().findLast(
    (row) => row.onset_s <= timeS + 1e-3 && timeS <= (row.end_s ?? Infinity),
  );
}

export function phaseAt(timeS) {
  return run().phases.findLast(({ start_s }) => start_s <= timeS);
}
