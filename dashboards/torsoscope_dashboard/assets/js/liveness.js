// Whether what the page shows is current, judged by the browser's own clock.

import { duration } from "./numbers.js";
import { nowS, store } from "./store.js";

// The monitor reports four times a second; with one redraw this stays inside 2 s.
const SILENCE_S = 1.5;
// Dash's own reconnection has had three tries by then, and slows down and gives up later.
const RELOAD_AFTER_S = 10;
const PROBE_PERIOD_MS = 2000;

const secondsNow = () => performance.now() / 1000;

let endpoint = "";
let frameHeardS = secondsNow();
let statusHeardS = -Infinity;
let signalTimeS = null;
let advancedS = secondsNow();

export function hearFrame(frame) {
  frameHeardS = secondsNow();
  statusHeardS = frameHeardS - (frame.status_age_s ?? Infinity);
  endpoint = frame.endpoint;
  if (nowS() !== signalTimeS || store.status?.state !== "LIVE") advancedS = frameHeardS;
  signalTimeS = nowS();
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
      : `Looking for a monitor at ${endpoint}`;
    return without("WAITING", detail, false);
  }
  if (status.ended) return without("STALE", status.detail, false);
  if (now - statusHeardS > SILENCE_S) {
    const silent = now - frameHeardS > 1 ? "the page's server" : "the monitor";
    return without("STALE", `No word from ${silent} for ${duration(now - statusHeardS)}`, false);
  }
  if (status.state === "LIVE" && now - advancedS > SILENCE_S) {
    return without("STALE", `No new results for ${duration(now - advancedS)}`, true);
  }
  const current = ["LIVE", "REPLAY", "REVIEW"].includes(status.state);
  return { state: status.state, detail: status.detail ?? "", heard: true, current };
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
