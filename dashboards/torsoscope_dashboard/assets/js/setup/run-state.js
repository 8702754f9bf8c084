// What the monitor says of its runs, and how a finished one is shown.

import { element, named } from "../dom.js";
import { bytes, clock } from "../numbers.js";
import { openEpisode, store } from "../store.js";

export const runs = () => store.status?.runs;

export const canSteer = () => Boolean(runs()?.steerable);

export const ongoingVf = () => (openEpisode() ? "⚠ An episode of VF is going on." : "");

export const namesOf = (run) => [run.subject, run.run_name].filter(Boolean).join(" · ");

/** Whether the run is safe, in a sentence. */
export function verdict(run) {
  const name = namesOf(run) ? `“${namesOf(run)}”` : "The run";
  if (run.state === "saved") return `✓ ${name} was saved.`;
  if (run.state === "incomplete")
    return `⚠ ${name} is INCOMPLETE${run.error ? `: ${run.error}` : ""}.`;
  return `${name} is being saved…`;
}

export function lengthAndSize(run) {
  const size = run.bytes < 1e6 ? "under 1 MB" : bytes(run.bytes);
  const recorded = run.bytes ? size : "no raw recording";
  const parts = [run.duration_s ? clock(run.duration_s) : "", run.tables ? "" : "not analysed"];
  return run.state === "saving" ? "" : [...parts, recorded].filter(Boolean).join(" · ");
}

export function link(name, text, href) {
  return named("a.button", name, { href, target: "_blank", rel: "noopener" }, text);
}

export function links(run) {
  if (!run.tables || run.state === "saving") return [];
  const report = {
    ready: link("saved-report", "Report", `/saved/${run.index}/report`),
    writing: element("span.hint", {}, "Writing the report…"),
    none: element("span.hint", {}, "No report"),
  };
  return [report[run.report], link("saved-review", "Review", `/saved/${run.index}/review`)];
}
