// What stays on the page once the monitor has been stopped.

import { byId, element, named, render, setAttribute, setShown } from "../dom.js";
import { store } from "../store.js";
import { hint } from "./parts.js";
import { link, runs } from "./run-state.js";
import { finishedRow } from "./runs.js";

// The last run's report, fetched while the monitor waits for that.
let kept = { folder: null, url: null };

export async function keepReport() {
  const last = store.status?.ended && runs()?.finished.at(-1);
  if (last?.report !== "ready" || kept.folder === last.folder) return;
  if (kept.url) URL.revokeObjectURL(kept.url);
  kept = { folder: last.folder, url: null };
  try {
    const response = await fetch(`/saved/${last.index}/report`);
    if (response.ok) kept.url = URL.createObjectURL(await response.blob());
  } catch {
    // The page then names the file instead.
  }
}

function row(run) {
  const url = kept.folder === run.folder && kept.url;
  const made = finishedRow(run, url ? [link("ended-report", "Report", url)] : []);
  if (run.tables) {
    const report = { ready: "Its report is report.html there. ", writing: "Writing the report… " };
    const command = element("code", {}, `torsoscope review "${run.folder}"`);
    made.firstChild.append(hint(report[run.report] ?? "", "To look through it: ", command));
  }
  return made;
}

export function updateEnded() {
  const ended = Boolean(store.status?.ended);
  setShown(byId("ended"), ended);
  setAttribute(document.body, "data-ended", ended);
  if (!ended) return;
  for (const id of ["setup", "runs", "sure"]) byId(id).close();
  const { finished, saving } = runs();
  render(byId("ended"), [finished, saving, kept, store.status.detail], () => [
    element("h1", {}, store.status.detail),
    ...(saving ? [element("p", {}, "The run is being saved…")] : []),
    named("div.finished", "ended-runs", {}, ...finished.toReversed().map(row)),
    hint("This page comes back by itself when the monitor is started again."),
  ]);
}
