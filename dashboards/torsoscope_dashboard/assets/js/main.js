// Takes the server's frames, and redraws the page: traces with every frame, the rest more slowly.

import { readTheme } from "./charts/canvas.js";
import { startControls, updateControls } from "./controls.js";
import { watchFrames } from "./frames.js";
import { hearFrame, keepReconnecting } from "./liveness.js";
import { updateNotices } from "./panels/notices.js";
import { startReplay, updateReplay } from "./panels/replay.js";
import { updateVitals } from "./panels/vitals.js";
import { onPreference } from "./preferences.js";
import { leaveOldReview } from "./review.js";
import { soundNewEpisode } from "./sound.js";
import { applyFrame, store } from "./store.js";
import { currentView, startViews, updateViews } from "./tabs.js";

// Numbers that change faster than this cannot be read.
const SLOW_PERIOD_MS = 250;

let drawPending = false;
let chartsDue = true;
let undrawnTraces = [];

function receive(frame) {
  applyFrame(frame);
  hearFrame(frame);
  leaveOldReview();
  soundNewEpisode(frame.reset);
  if (frame.reset) refresh();
  else if (!document.hidden)
    undrawnTraces.push(...frame.messages.filter(([topic]) => topic === "trace"));
  requestDraw();
}

export function start() {
  startViews();
  startControls();
  startReplay();
  keepReconnecting();
  onPreference(refresh);
  // On the browser's own clock, so that the page turns STALE whatever else has died.
  setInterval(refresh, SLOW_PERIOD_MS);
  for (const action of ["click", "keydown", "hashchange", "resize", "visibilitychange"]) {
    window.addEventListener(action, refresh);
  }
  refresh();
  watchFrames(receive);
}

function refresh() {
  updateVitals();
  updateNotices();
  updateControls();
  updateReplay();
  updateViews();
  chartsDue = true;
  requestDraw();
}

function requestDraw() {
  if (!drawPending) requestAnimationFrame(draw);
  drawPending = true;
}

function draw() {
  drawPending = false;
  if (chartsDue) readTheme();
  if (store.setup) currentView().draw?.(chartsDue);
  chartsDue = false;
  if (undrawnTraces.length && store.status) announceDrawn();
  undrawnTraces = [];
}

/** For benchmarks: the Unix time of the last sample of each trace that has just been drawn. */
function announceDrawn() {
  const { wall, clock } = store.status;
  const detail = undrawnTraces.map(([, trace]) => trace.lsl_time - clock + wall);
  window.dispatchEvent(new CustomEvent("torsoscope:drawn", { detail }));
}
