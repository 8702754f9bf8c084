// The run folder, as the monitor or the review tells of it: what happened in the whole run.

import { ask } from "../commands.js";
import { redraw } from "../redraw.js";
import { store } from "../store.js";

// How often a growing run is read again, and how soon a request that failed is made again.
export const AGAIN_MS = 2000;

let latest = null;
let asked = { revision: null, endS: null, growing: null, atMs: -Infinity, failed: false };
let loading = null;

/** The answer to `overview`; null while there are no tables, or none of this run. */
export function overview() {
  return latest;
}

/** Changes whenever what has been read from the tables no longer holds. */
export function revision() {
  return latest && `${latest.folder} ${latest.revision}`;
}

/** Read the overview anew, after any reading that is under way. */
export async function loadOverview() {
  while (loading) await loading;
  const { revision: known, end_s: endS, growing } = store.status?.review ?? {};
  asked = { revision: known, endS, growing, atMs: performance.now(), failed: false };
  loading = ask({ command: "overview" }).then((answer) => {
    if (answer.ok) latest = answer;
    asked.failed = !answer.ok;
    loading = null;
    redraw();
  });
  await loading;
}

export function followRecord() {
  const record = store.status?.review;
  if (store.status && !record) [latest, asked.revision] = [null, null];
  if (!record || loading) return;
  const changed = record.revision !== asked.revision || record.growing !== asked.growing;
  const due = performance.now() - asked.atMs > AGAIN_MS;
  if (changed || (due && (asked.failed || record.end_s !== asked.endS))) loadOverview();
}
