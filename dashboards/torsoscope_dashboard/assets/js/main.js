// Takes the server's frames, and redraws the page: traces with every frame, the rest more slowly.

import { readTheme } from "./charts/canvas.js";
import { startControls, updateControls } from "./controls.js";
import { tellFailure } from "./corrections/desk.js";
import { watchFrames } from "./frames.js";
import { hearFrame, keepReconnecting } from "./liveness.js";
import { startNotices, updateNotices } from "./panels/notices.js";
import { RunBar } from "./panels/run-bar.js";
import { updateVitals } from "./panels/vitals.js";
import { onRedraw } from "./redraw.js";
import { startSteering, updateSteering } from "./setup/steering.js";
import { soundNewEpisode } from "./sound.js";
import { applyFrame, store } from "./store.js";
import { currentView, startViews, updateViews } from "./tabs.js";
import { followStatus, isHeld, writeAddress } from "./time/cursor.js";
import { followCursor } from "./time/moment.js";
import { advance, isPlaying } from "./time/player.js";
import { followRecord } from "./time/record.js";

// Numbers that change faster than this cannot be read.
const SLOW_PERIOD_MS = 250;
// A playing cursor is drawn this often; more would only cost.
const PLAYING_PERIOD_MS = 33;
// A covered window is not drawn for hours, and need not count as hidden.
const MOST_UNDRAWN = 1000;

let runBar;
let nextPlayed = 0;
let drawPending = false;
let textDue = false;
let chartsDue = true;
let undrawnLslTimes = [];

function receive(frame) {
  applyFrame(frame);
  hearFrame(frame);
  followRecord();
  followStatus();
  soundNewEpisode(frame.reset);
  if (frame.reset) refresh();
  else if (!document.hidden && !isHeld()) noteUndrawn(frame.messages);
  if (!isHeld()) requestDraw();
}

export function start() {
  runBar = new RunBar();
  startViews();
  startControls();
  startNotices();
  startSteering();
  keepReconnecting();
  window.dispatchEvent(new Event("torsoscope:started"));
  onRedraw(() => {
    // A playing cursor lands many times a second; the slow refresh is soon enough for its text.
    textDue ||= !isPlaying();
    requestDraw();
  });
  // On the browser's own clock, so that the page turns STALE whatever else has died.
  setInterval(() => {
    refresh();
    tellFailure();
    if (!isPlaying()) writeAddress();
  }, SLOW_PERIOD_MS);
  for (const action of ["click", "keydown", "hashchange", "resize", "visibilitychange"]) {
    window.addEventListener(action, refresh);
  }
  refresh();
  watchFrames(receive);
}

function refresh() {
  followStatus();
  updateVitals();
  updateNotices();
  updateControls();
  updateSteering();
  runBar.update();
  updateViews();
  [textDue, chartsDue] = [false, true];
  requestDraw();
}

function requestDraw() {
  if (!drawPending) requestAnimationFrame(draw);
  drawPending = true;
}

function draw() {
  try {
    advance();
    if (textDue) refresh();
  } finally {
    drawPending = false;
  }
  if (chartsDue) readTheme();
  if (store.setup) {
    currentView().draw?.(chartsDue);
    runBar.draw(chartsDue, currentView().trends?.viewS);
    followCursor();
  }
  chartsDue = false;
  if (undrawnLslTimes.length && store.status) announceDrawn();
  undrawnLslTimes = [];
  if (isPlaying() && !nextPlayed) {
    nextPlayed = setTimeout(() => {
      nextPlayed = 0;
      requestDraw();
    }, PLAYING_PERIOD_MS);
  }
}

function noteUndrawn(messages) {
  const times = messages.filter(([topic]) => topic === "trace").map(([, one]) => one.lsl_time);
  undrawnLslTimes = [...undrawnLslTimes, ...times].slice(-MOST_UNDRAWN);
}

/** For benchmarks: the Unix time of the last sample of each trace that has just been drawn. */
function announceDrawn() {
  const { wall, clock } = store.status;
  const detail = undrawnLslTimes.map((lslTime) => lslTime - clock + wall);
  window.dispatchEvent(new CustomEvent("torsoscope:drawn", { detail }));
}
