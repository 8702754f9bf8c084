// Setting the baseline, with the beats that it will take in sight, and undoing that.

import { comparable, standing } from "../baseline.js";
import { ask, toast } from "../commands.js";
import { submit, undo } from "../corrections/desk.js";
import { openDialog, prompt } from "../dialogs.js";
import { byId, named, render, setAttribute, setText, table } from "../dom.js";
import { clock, counted, duration, fixed, roundedS } from "../numbers.js";
import { ALARMING_RHYTHMS } from "../rhythms.js";
import { nowS, store } from "../store.js";
import { cursorS, isHeld, isLive, isReview } from "../time/cursor.js";
import { shown } from "../time/moment.js";
import { run } from "../time/run.js";

// Beats older than this are not the heart's present rhythm.
const OLDEST_S = 5;

// The parts of the dialog, while it is the baseline's.
let parts = null;

/** A live baseline is of the present, whatever is on show; any other is of the cursor. */
function offer() {
  const { baselineBeats, timeS, latest, baselines } = isLive()
    ? { ...store, baselineBeats: store.status?.baseline_beats, timeS: nowS() }
    : shown();
  const beats = baselineBeats ?? [];
  const kind = beats.findLast(([, own]) => own !== "unknown")?.[1] ?? "normal";
  const ageS = timeS - beats.at(-1)?.[0];
  const rhythm = ALARMING_RHYTHMS[latest.window?.rhythm];
  const [before] = baselines.values();
  const doubts = [
    rhythm && `The heart is in ${rhythm}.`,
    kind !== "normal" && `These beats are ${kind}.`,
    before && !comparable(kind, before.kind) && `The present baseline is of ${before.kind} beats.`,
    ageS > OLDEST_S && `The last of these beats was ${duration(ageS)} ago.`,
  ];
  const taken = beats.length ? counted(beats.length, `${kind} beat`) : "the next beats";
  return { beats, taken, doubt: doubts.filter(Boolean).join(" ") };
}

function beatTable(beats) {
  const row = ([timeS, kind, rrMs, qtMs]) => [
    clock(timeS, 1),
    kind,
    rrMs == null ? "first beat" : fixed(rrMs, 0),
    qtMs == null ? "no T end" : fixed(qtMs, 0),
  ];
  return beats.length ? table(["Time", "Kind", "RR (ms)", "QT (ms)"], beats.map(row)) : [];
}

/** Returns why it was not done, or nothing. */
async function set() {
  const { taken } = offer();
  if (isReview()) return submit("baseline", { t_s: roundedS(cursorS()) });
  const t_s = isHeld() && !isLive() ? roundedS(cursorS()) : undefined;
  const answer = await ask({ command: "baseline", t_s });
  if (answer.ok) toast(`Baseline set from ${taken}. Ctrl+Z undoes it`, "done");
  return answer.error;
}

export function askForBaseline() {
  const button = named("button.primary", "prompt-submit");
  const error = named("p.error", "prompt-error", { role: "alert" });
  const doubt = named("p.error", "baseline-doubt");
  const beats = named("div.beats", "baseline-beats");
  const form = byId("prompt-form");
  parts = { button, doubt, beats };
  form.replaceChildren(beats, doubt, button, error);
  // Enter is pressed from habit, so a baseline that is in doubt takes more than that.
  button.onkeydown = (event) => {
    if (event.key === "Enter" && offer().doubt && !event.shiftKey) event.preventDefault();
  };
  form.onsubmit = async (event) => {
    event.preventDefault();
    const refusal = await set();
    if (refusal) error.textContent = `Not done: ${refusal}`;
    else byId("prompt").close();
  };
  openDialog("prompt", "Set the baseline");
  updateBaselineDialog();
  button.focus();
}

/** The heart goes on beating while the dialog is open. */
export function updateBaselineDialog() {
  if (!parts?.button.isConnected || !byId("prompt").open) return;
  const { beats, taken, doubt } = offer();
  const hint = `The medians of ${taken} become the baseline, in place of any earlier one.`;
  setText(byId("prompt-hint"), hint);
  render(parts.beats, beats, beatTable);
  setText(parts.doubt, doubt && `⚠ ${doubt}`);
  setText(parts.button, doubt ? `Take ${taken} anyway (Shift+Enter)` : "Set baseline");
  setAttribute(parts.button, "class", doubt ? "" : "primary");
}

/** The latest baseline of a live run, unless it has been undone. */
export function undoableBaseline() {
  const { events } = run();
  const latest = isLive() && events.findLast(({ kind }) => kind === "baseline");
  return standing(events).includes(latest) ? latest : undefined;
}

/** A live run has only its baseline to undo; elsewhere that is a correction like any other. */
export function undoLatest() {
  if (!isLive()) return store.status && undo();
  const latest = undoableBaseline();
  if (!latest) return toast("There is no baseline to undo", "done");
  const earlier = standing(run().events).at(-2);
  const then = earlier ? `That of ${clock(earlier.t_s)} holds again.` : "There will be none.";
  prompt({
    command: "undo_baseline",
    title: `Undo the baseline of ${clock(latest.t_s)}`,
    hint: `${latest.text ? `It took ${latest.text}. ` : ""}${then}`,
    action: "Undo",
    done: "Baseline undone",
    withText: false,
  });
}
