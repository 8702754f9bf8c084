// The buttons and strips by which the page steers the monitor: its rig, and its runs.

import { ask, toast } from "../commands.js";
import { byId, element, render, setAttribute, setShown, setText } from "../dom.js";
import { store } from "../store.js";
import { SetupDialog } from "./dialog.js";
import { apply, change, draft } from "./draft.js";
import { keepReport, updateEnded } from "./ended.js";
import { action, placedCount } from "./parts.js";
import { canSteer, namesOf, runs } from "./run-state.js";
import { openRuns, runStrip, stopRun, updateRuns } from "./runs.js";

// With fewer leads there is no array to lay out.
const FEWEST_FOR_A_MAP = 16;

let dialog;
let isRigStripDismissed = false;
// The run of the monitor that knows of this page.
let announcedTo;

export function startSteering() {
  dialog = new SetupDialog();
  byId("setup-open").onclick = () => dialog.open();
  byId("waiting-setup").onclick = () => dialog.open("stream");
  byId("runs-open").onclick = openRuns;
  byId("run-toggle").onclick = () => (runs().present ? stopRun() : openRuns());
}

async function takeRig(name) {
  if (await change("open", undefined, name)) await apply();
  if (draft.error) toast(`Not done: ${draft.error}`, "failed");
}

/** What a rig would add to this stream, or the rig that was saved last time. */
function rigStrip() {
  const { surface = [], ecg12 } = store.setup ?? {};
  const unplaced = !placedCount(surface);
  const lacks = [unplaced ? "torso map" : "", ecg12 ? "" : "12-lead ECG"].filter(Boolean);
  const offered = runs().offered_rig;
  if (isRigStripDismissed || !(offered || (surface.length >= FEWEST_FOR_A_MAP && lacks.length)))
    return null;
  const why = unplaced ? "where its electrodes lie" : "which electrodes are RA to V6";
  const text = offered
    ? `This monitor started without a rig. Last time you saved “${offered}”.`
    : `There is no ${lacks.join(" and no ")} yet: the stream does not say ${why}.`;
  const build = () => [
    element("span", {}, text),
    ...(offered
      ? [action("rig-take", `Use “${offered}”`, () => takeRig(offered), "button.primary")]
      : []),
    action(
      "rig-set-up",
      offered ? "Set up another…" : "Set up the electrodes…",
      () => dialog.open(offered ? "stream" : "electrodes"),
      offered ? "button" : "button.primary",
    ),
    action("rig-strip-dismiss", "Dismiss", () => (isRigStripDismissed = true)),
  ];
  return { data: text, build, tone: "" };
}

function showStrip(id, strip) {
  setShown(byId(id), strip);
  if (!strip) return;
  render(byId(id), strip.data, strip.build);
  setAttribute(byId(id), "data-tone", strip.tone);
}

export function updateSteering() {
  const steers = canSteer();
  for (const id of ["setup-open", "runs-open", "run-toggle", "waiting-setup"])
    setShown(byId(id), steers);
  showStrip("run-strip", steers && runStrip());
  showStrip("rig-strip", steers && rigStrip());
  updateEnded();
  keepReport();
  if (runs() && !store.status.ended && announcedTo !== store.status.run) {
    // The monitor then waits for this page to fetch the last report.
    announcedTo = store.status.run;
    ask({ command: "run", kind: "list" });
  }
  if (!steers) return;
  const { present } = runs();
  setText(byId("runs-open").firstChild, present ? namesOf(present) || "Name the run" : "Runs");
  setText(byId("run-toggle").firstChild, present ? "Stop recording…" : "Start recording…");
  updateRuns();
  dialog.update();
}
