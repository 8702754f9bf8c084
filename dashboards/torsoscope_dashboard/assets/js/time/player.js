// Playing. A replay is played by its monitor; otherwise the cursor itself moves on, or goes round
// one beat or VF cycle in slow motion.

import { send } from "../commands.js";
import { clamp } from "../numbers.js";
import { redraw } from "../redraw.js";
import { store } from "../store.js";
import { RESTING_S, cursorS, followsReplay, isHeld, isReview, moveTo, release } from "./cursor.js";
import { beatAtCursor, shown } from "./moment.js";
import { runSpan } from "./run.js";

// An episode is played from this long before its onset, to show how it began.
export const LEAD_IN_S = 5;
const SPEEDS = [0.25, 0.5, 1, 2, 4, 8, 16];
// Once round a beat or a cycle takes this long, at a speed of 1.
const LOOP_S = 8;
// For where no beat or cycle has been measured.
const USUAL_LOOP_S = 0.4;
// The numbers may lag a playing cursor by this much of the clock's time; then it waits for them.
const LAG_S = 0.5;
const LONGEST_FRAME_S = 0.1;

let ownSpeed = 1;
// While the cursor moves by itself: where it was last put, when, and the `loop` that it keeps to.
let playing = null;

export const isPlaying = () => playing !== null;
export const isLooping = () => Boolean(playing?.loop);

export function speed() {
  return store.status?.replay?.speed ?? ownSpeed;
}

export function speeds() {
  return [...new Set([...SPEEDS, speed()])].sort((a, b) => a - b);
}

export function setSpeed(value) {
  if (store.status?.replay) send({ command: "speed", value });
  else ownSpeed = value;
}

export function stepSpeed(direction) {
  const next = speeds()[speeds().indexOf(speed()) + direction];
  if (next) setSpeed(next);
}

const rate = () => speed() * (playing.loop ? (playing.loop[1] - playing.loop[0]) / LOOP_S : 1);

export function lagAllowedS() {
  return playing.loop ? playing.loop[1] - playing.loop[0] : LAG_S * speed();
}

function start(loop) {
  playing = { atS: cursorS(), atMs: performance.now(), loop };
  redraw();
}

export function stopPlaying() {
  playing = null;
  redraw();
}

/** Play on from a moment; a replay that is playing already just goes there. */
export async function playFrom(timeS) {
  if (!store.status?.replay) {
    moveTo(timeS);
    return start();
  }
  const paused = !followsReplay();
  playing = null;
  if (!(await send({ command: "seek", value: clamp(timeS, ...runSpan()) }))) return;
  if (paused && (await send({ command: "resume" }))) release();
}

export function togglePlaying() {
  const { replay } = store.status ?? {};
  if (playing) stopPlaying();
  else if (followsReplay()) send({ command: "pause" });
  else if (replay?.ended && cursorS() > replay.position_s - RESTING_S) playFrom(runSpan()[0]);
  else if (isHeld()) playFrom(cursorS());
}

/** Go round the beat at the cursor, from its QRS onset to its T end, or round one VF cycle. */
export function loopCycle() {
  const beat = beatAtCursor();
  const cycleS = (shown().latest.window?.cycle_length_ms ?? 0) / 1000 || USUAL_LOOP_S;
  // Live, the present has no signal after it yet.
  const startS = beat ? (beat.qrs_on_s ?? beat.t_s) : Math.min(cursorS(), runSpan()[1] - cycleS);
  const endS = beat
    ? (beat.t_end_s ?? startS + (beat.rr_ms / 1000 || USUAL_LOOP_S))
    : startS + cycleS;
  moveTo(startS);
  start([cursorS(), Math.min(endS, runSpan()[1])]);
}

/** Move a playing cursor on; called before each drawing. */
export function advance() {
  if (!playing) return;
  // Someone has put the cursor elsewhere.
  if (!isHeld() || cursorS() !== playing.atS) return stopPlaying();
  const nowMs = performance.now();
  const waiting = shown().timeS !== cursorS();
  const nextS =
    cursorS() + (waiting ? 0 : rate() * Math.min(LONGEST_FRAME_S, (nowMs - playing.atMs) / 1000));
  const { loop } = playing;
  moveTo(loop && nextS > loop[1] ? loop[0] : nextS, true);
  Object.assign(playing, { atS: cursorS(), atMs: nowMs });
  if (loop || nextS < runSpan()[1]) return;
  stopPlaying();
  if (!isReview()) release();
}
