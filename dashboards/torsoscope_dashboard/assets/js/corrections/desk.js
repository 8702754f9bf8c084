// Sending corrections, undoing them, and saying how each went: saved, applying or refused.

import { ask, toast } from "../commands.js";
import { waitWhile } from "../liveness.js";
import { redraw } from "../redraw.js";
import { store } from "../store.js";
import { isLive, isReview } from "../time/cursor.js";
import { isSeeking } from "../time/moment.js";
import { loadOverview, overview } from "../time/record.js";

const NONE = {
  entries: [],
  problems: [],
  error: "",
  pending: false,
  can_undo: false,
  can_redo: false,
};

let sending = 0;
// Corrections are sent in the order in which they were made.
let queue = Promise.resolve();
let toldFailure = "";

/** Whether the run's tables are whole and can be written. */
export function canCorrect() {
  const tables = overview();
  return Boolean(tables?.writable && !tables.growing && !isLive());
}

/** The corrections' `entries`, `problems`, `error`, `can_undo` and `can_redo`, and any `applying`. */
export function deskState() {
  const made = overview()?.corrections ?? NONE;
  const { busy, failure } = store.status?.review ?? {};
  const error = made.error || failure || "";
  const waiting = made.pending && !error && canCorrect();
  const working = Boolean(busy?.text.startsWith("Applying"));
  return {
    ...made,
    error,
    sending: sending > 0,
    applying: waiting || working,
    progress: working ? busy.share : null,
  };
}

/** Returns why it was refused, or nothing. */
function request(command, done) {
  sending += 1;
  redraw();
  const sent = queue.then(async () => {
    const answer = await ask(command);
    await loadOverview();
    sending -= 1;
    redraw();
    if (!answer.ok) return answer.error;
    const kept = answer.kept_in && !isReview() ? ` in ${answer.kept_in}` : "";
    toast(`${done}${kept}${answer.done ? "" : "; applying it now"}`, "done");
    return "";
  });
  queue = sent.then(() => {});
  return sent;
}

/** Tell of a refusal, or wait until the page shows the result. */
async function seenThrough(sent) {
  const refusal = await sent;
  if (refusal) return toast(`Refused: ${refusal}`, "failed");
  await waitWhile(() => deskState().applying || isSeeking());
}

/** Add an entry to corrections.toml. Returns why it was refused, for the caller to show. */
export function submit(kind, entry) {
  return request({ command: "correct", kind, entry }, "Saved");
}

export const correct = (kind, entry) => seenThrough(submit(kind, entry));
export const undo = () => seenThrough(request({ command: "undo" }, "Undone"));
export const redo = () => seenThrough(request({ command: "redo" }, "Redone"));
export const takeBack = ({ kind, index }) =>
  seenThrough(request({ command: "remove", kind, index }, "Removed"));

/** A correction can also fail after it was saved. */
export function tellFailure() {
  const failure = store.status?.review?.failure ?? "";
  if (failure && failure !== toldFailure) toast(`Not applied: ${failure}`, "failed");
  toldFailure = failure;
}
