// Whether what the page shows is current, judged by its age on the browser's own clock.
//
// Each hop adds what it took, measured on one clock: from the sample to the monitor's status, from
// there to the page's server, and from there to here. No two machines' clocks need agree.

import { duration } from "./numbers.js";
import { nowS, store } from "./store.js";

// The monitor reports four times a second; with one redraw these stay inside 2 s.
const SILENCE_S = 1.5;
const MAX_AGE_S = 1.75;
// A status that takes longer to get here was held up by the link or this screen.
const SLOW_TRANSIT_S = 0.5;
// Dash's own reconnection has had three tries by then, and slows down and gives up later.
const RELOAD_AFTER_S = 10;
const PROBE_PERIOD_MS = 2000;
const POLL_MS = 30;
const SAVINGS = {
  packed: "traces and beats are drawn more coarsely, and some leads may be blank",
  thinned: "earlier trends have fewer points",
  "no signals": "traces and beats are left out",
};

const secondsNow = () => performance.now() / 1000;
// Unlike the other, this clock goes on while the machine sleeps.
const wallS = () => Date.now() / 1000;

let endpoint = "";
let refusal = "";
let savings = [];
let frameHeardS = secondsNow();
let statusSeq = null;
let statusHeardS = -Infinity;
let statusHeardWallS = -Infinity;
let statusSentS = -Infinity;
let transitS = 0;
let signalTimeS = null;
let advancedS = secondsNow();

export function hearFrame(frame) {
  frameHeardS = secondsNow();
  ({ endpoint, refusal, savings } = frame);
  // Both are bounds from below, and the first frame to bring a status gives the closer one.
  const sentS = frame.made_s - (frame.status_age_s ?? Infinity);
  statusSentS = frame.reset ? sentS : Math.max(statusSentS, sentS);
  if (store.status?.seq !== statusSeq) {
    [statusSeq, statusHeardS, statusHeardWallS] = [store.status?.seq, frameHeardS, wallS()];
    transitS = frameHeardS - statusSentS;
  }
  if (nowS() !== signalTimeS || store.status?.state !== "LIVE") advancedS = frameHeardS;
  signalTimeS = nowS();
}

/** How long the newest status took from the monitor to this screen, at most. */
export const linkDelayS = () => transitS;

/** What this screen goes without, to keep up over a slow link. */
export function linkProblem() {
  return savings.length
    ? `This screen or its link is slow: ${savings.map((name) => SAVINGS[name]).join("; ")}`
    : "";
}

/** Seconds since the monitor sent its newest status. */
const sinceSentS = (now) => Math.max(now - statusSentS, wallS() - statusHeardWallS);

/** Seconds since the last sample of the window on show was taken. */
function ageS(now) {
  const { clock } = store.status;
  return now - statusSentS + clock - (store.latest.window?.lsl_time ?? clock);
}

/** Why what the monitor last said cannot be taken for the present; nothing if it can. */
function whyStale(now) {
  const isLive = store.status.state === "LIVE";
  const sinceS = sinceSentS(now);
  if (now - statusHeardS > SILENCE_S || (sinceS > SILENCE_S && transitS < SLOW_TRANSIT_S)) {
    const silent = now - frameHeardS > 1 ? "the page's server" : "the monitor";
    return `No word from ${silent} for ${duration(sinceS)}${refusal && `. ${refusal}`}`;
  }
  if (isLive && now - advancedS > SILENCE_S) {
    return `No new results for ${duration(now - advancedS)}`;
  }
  const behindS = isLive ? Math.max(sinceS, ageS(now)) : sinceS;
  if (behindS <= MAX_AGE_S) return "";
  const cause = transitS < SLOW_TRANSIT_S ? "" : ": this screen or its link is slow";
  return `This page is ${duration(Math.round(behindS))} behind${cause}`;
}

/** The `state`, a line of `detail`, and whether the monitor is `heard` and data `current`. */
export function liveness() {
  const { status } = store;
  const now = secondsNow();
  const without = (state, detail, heard) => ({ state, detail, heard, current: false });
  if (!status) {
    const lost = !endpoint || now - frameHeardS > SILENCE_S;
    const detail = lost
      ? "Connecting to the page's server"
      : `Looking for a monitor at ${endpoint}${refusal && `. ${refusal}`}`;
    return without("WAITING", detail, false);
  }
  if (status.ended) return without("STALE", status.detail, false);
  const why = whyStale(now);
  if (why) return without("STALE", why, sinceSentS(now) <= SILENCE_S);
  const current = ["LIVE", "REPLAY", "REVIEW"].includes(status.state);
  return { state: status.state, detail: status.detail ?? "", heard: true, current };
}

/** Wait for as long as `isBusy()` holds and the page is current. */
export async function waitWhile(isBusy) {
  while (isBusy() && liveness().current) {
    await new Promise((resolve) => setTimeout(resolve, POLL_MS));
  }
}

/** Never give up: once the server answers again but no frames come, load the page anew. */
export function keepReconnecting() {
  const silent = () => secondsNow() - frameHeardS > RELOAD_AFTER_S;
  let answeredBefore = false;
  setInterval(async () => {
    const answers = silent() && !document.hidden && (await serverAnswers());
    // Twice running, so that a tab that has just woken can catch up; never over a half-typed note.
    if (
      answers &&
      answeredBefore &&
      silent() &&
      !document.querySelector("#prompt[open], #form[open]")
    ) {
      location.reload();
    }
    answeredBefore = answers;
  }, PROBE_PERIOD_MS);
}

async function serverAnswers() {
  try {
    await fetch("/alive", { signal: AbortSignal.timeout(PROBE_PERIOD_MS) });
    // A refusal counts too: the reload then says that the token has changed.
    return true;
  } catch {
    return false;
  }
}
