// The one cursor. The page follows the present until the cursor is put somewhere; a review has no
// present, and a replay pauses meanwhile.

import { send } from "../commands.js";
import { clamp, parseClock, roundedS } from "../numbers.js";
import { redraw } from "../redraw.js";
import { nowS, store } from "../store.js";
import { overview } from "./record.js";
import { runSpan } from "./run.js";

// A review opens this far in, where the first beats have been measured.
const OPENING_S = 5;
// A replay that has ended rests on a beat within this much of its end.
export const RESTING_S = 4;

let heldS = null;
let addressedS = parseClock(new URLSearchParams(location.search).get("t") ?? "");
let seen = { run: null, running: null };

export function isReview() {
  return store.status?.state === "REVIEW";
}

/** Whether the run is neither a review nor a replay. */
export function isLive() {
  return !isReview() && !store.status?.replay;
}

export function isHeld() {
  return heldS !== null;
}

export function cursorS() {
  return heldS ?? nowS();
}

/** Whether a replay is playing. */
export function isRunning() {
  const replay = store.status?.replay;
  return Boolean(replay) && !replay.paused && !replay.ended;
}

/** Whether the page follows a replay as it plays. */
export function followsReplay() {
  return isRunning() && !isHeld();
}

/** With `quietly`, the caller sees to the drawing. */
export function moveTo(timeS, quietly = false) {
  if (!store.setup || !Number.isFinite(timeS)) return;
  if (followsReplay()) send({ command: "pause" });
  heldS = clamp(timeS, ...runSpan());
  if (!quietly) redraw();
}

export function release() {
  if (!isReview()) heldS = null;
  redraw();
}

/** The last beat of a file is seldom whole, so a replay ends on the last one that is. */
function restingS({ position_s, ended }) {
  const { window, beat } = store.tables;
  const recent = ended && window.rows.at(-1)?.rhythm !== "vf" ? beat.rows.slice(-3) : [];
  const whole = recent.findLast((row) => row.t_end_s != null && position_s - row.t_s < RESTING_S);
  return whole?.t_s ?? Math.min(position_s, nowS() || position_s);
}

/** Keep up with the monitor: a replay that any screen pauses, seeks or resumes, or a new run. */
export function followStatus() {
  const { status, setup } = store;
  if (!status || !setup) return;
  const [newRun, running] = [status.run !== seen.run, isRunning()];
  if (status.replay) {
    if (running && !seen.running) heldS = null;
    else if (!running && (newRun || !isHeld())) heldS = restingS(status.replay);
  } else if (newRun && !isReview()) heldS = null;
  seen = { run: status.run, running };

  const [firstS, lastS] = runSpan();
  // While the tables grow, the moment in the address may be yet to come.
  const reached = overview() && (addressedS <= lastS || !status.review?.growing);
  if (Number.isFinite(addressedS) && reached) {
    moveTo(addressedS, true);
    addressedS = NaN;
  }
  if (isReview() && !isHeld() && overview())
    heldS = firstS + Math.min(OPENING_S, (lastS - firstS) / 2);
}

/** In a review the address names the moment, so that it can be bookmarked or sent. */
export function writeAddress() {
  if (!isReview() || !isHeld() || Number.isFinite(addressedS)) return;
  const address = new URL(location.href);
  address.searchParams.set("t", String(roundedS(heldS)));
  if (address.href !== location.href) history.replaceState(null, "", address);
}
