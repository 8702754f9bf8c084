// The time axis that a stack of trends shares, with rhythm, phases and events along it.

import { clock, linear, multiples } from "../numbers.js";
import { RHYTHM_NAMES } from "../panels/vitals.js";
import { store } from "../store.js";
import { theme } from "./canvas.js";

const STEPS_S = [1, 2, 5, 10, 15, 30, 60, 120, 300, 600, 900, 1800, 3600, 7200, 21600, 86400];
// Room for the value axis, and for the thresholds' labels.
const MARGINS_REM = { left: 2.8, right: 7.2 };
const TICK_ROOM_REM = 5;
const QUIET_RHYTHMS = ["beats", "unknown"];
const LONGEST_LABEL = 24;
// Events that are ruled through every trend, and labelled on the axis.
const LANDMARKS = {
  shock: { colour: "ink", label: () => "Shock" },
  gap: { colour: "warning", label: () => "Gap" },
  baseline: { colour: "muted", label: () => "Baseline set" },
  phase: { colour: "muted", label: (event) => `▸ ${event.text}` },
  note: { colour: "muted", label: (event) => `✎ ${event.text}` },
};

/** What the trends from `startS` to `endS` have in common, worked out once for all of them. */
export function period(startS, endS, width) {
  const { rem } = theme();
  const [left, right] = [MARGINS_REM.left * rem, width - MARGINS_REM.right * rem];
  const rough = ((endS - startS) * TICK_ROOM_REM * rem) / (right - left);
  const step = STEPS_S.find((stepS) => stepS >= rough) ?? STEPS_S.at(-1);
  const events = store.tables.event.rows.filter(({ t_s }) => t_s >= startS && t_s <= endS);
  const episodes = [...store.episodes.values()];
  const gapsS = store.tables.event.rows.filter(({ kind }) => kind === "gap").map(({ t_s }) => t_s);
  const onsetsS = episodes.map(({ onset_s }) => onset_s);
  const windows = unbroken(store.tables.window.between(startS, endS), gapsS);
  const beats = unbroken(store.tables.beat.between(startS, endS), [...gapsS, ...onsetsS]);
  return {
    startS,
    endS,
    left,
    right,
    x: linear([startS, endS], [left, right]),
    ticksS: multiples(Math.max(0, startS), endS, step),
    stretches: { window: windows, beat: beats },
    rhythms: windows.flatMap(rhythmRuns),
    events,
    landmarks: events.filter((event) => event.kind in LANDMARKS),
    onsetsS,
  };
}

/** Rows cut into stretches at `breaksS`, which no line may cross. */
function unbroken(rows, breaksS) {
  const pending = breaksS.toSorted((a, b) => b - a);
  const stretches = [[]];
  for (const row of rows) {
    while (pending.at(-1) < row.t_s) {
      pending.pop();
      stretches.push([]);
    }
    stretches.at(-1).push(row);
  }
  return stretches;
}

function rhythmRuns(rows) {
  const runs = [];
  for (const { t_s, rhythm } of rows) {
    const run = runs.at(-1);
    // Among thinned rows, only a quiet rhythm is taken to last until the next one is seen.
    if (run && (run.rhythm === rhythm || QUIET_RHYTHMS.includes(run.rhythm))) run.endS = t_s;
    if (run?.rhythm !== rhythm) runs.push({ rhythm, startS: t_s, endS: t_s });
  }
  return runs;
}

/** Rule the shocks, phases, notes and episode onsets from `top` to `bottom`. */
export function ruleLandmarks(surface, { x, landmarks, onsetsS }, top, bottom) {
  const rule = (timeS, style) => surface.line(x(timeS), top, x(timeS), bottom, style);
  for (const { t_s, kind } of landmarks) {
    rule(t_s, { colour: theme()[LANDMARKS[kind].colour], dash: kind === "shock" ? [] : [2, 3] });
  }
  for (const onsetS of onsetsS) rule(onsetS, { colour: theme().alarm });
}

export function drawTimeline(surface, time) {
  const { rem, rule } = theme();
  const lane = surface.height / 3;
  surface.clear();
  surface.clipped(time.left, 0, time.right - time.left, lane, () =>
    drawRhythms(surface, time, lane),
  );
  drawEvents(surface, time, lane);
  surface.line(time.left, 2 * lane, time.right, 2 * lane, { colour: rule });
  for (const tickS of time.ticksS) {
    surface.box(Math.floor(time.x(tickS)), 2 * lane, 1, 0.25 * rem, rule);
    surface.text(clock(tickS), time.x(tickS), 2.65 * lane, { align: "center" });
  }
  surface.text("rhythm", time.right + 0.5 * rem, 0.5 * lane);
  surface.text("events", time.right + 0.5 * rem, 1.5 * lane);
}

function drawRhythms(surface, time, height) {
  const colours = theme();
  for (const { rhythm, startS, endS } of time.rhythms) {
    const left = Math.max(time.left, time.x(startS));
    const width = Math.max(1, time.x(endS) - left);
    const quiet = QUIET_RHYTHMS.includes(rhythm);
    if (rhythm === "vf") surface.box(left, 0, width, height, colours.alarm);
    else
      surface.box(
        left,
        0,
        width,
        height,
        quiet ? colours.muted : colours.warning,
        quiet ? 0.18 : 0.35,
      );
    const style = { colour: rhythm === "vf" ? colours["on-alarm"] : colours.ink, bold: !quiet };
    if (surface.textWidth(RHYTHM_NAMES[rhythm], style) + 8 < width) {
      surface.text(RHYTHM_NAMES[rhythm], left + 4, height / 2 + 1, style);
    }
  }
}

function drawEvents(surface, { x, right, events, landmarks }, lane) {
  const colours = theme();
  for (const { t_s, kind } of events) {
    if (kind === "stimulus")
      surface.box(Math.floor(x(t_s)), 1.15 * lane, 2, 0.7 * lane, colours.first);
    if (kind === "trigger")
      surface.box(Math.floor(x(t_s)), 1.6 * lane, 1, 0.4 * lane, colours.muted);
  }
  landmarks.forEach((event, position) => {
    const { colour, label } = LANDMARKS[event.kind];
    const start = x(event.t_s);
    const room = (position + 1 < landmarks.length ? x(landmarks[position + 1].t_s) : right) - start;
    const style = { colour: colours.ink, bold: event.kind === "shock" };
    const text = shortened(label(event));
    surface.box(Math.floor(start), lane, 2, lane, colours[colour]);
    surface.clipped(start + 2, lane, Math.max(0, room - 2), lane, () => {
      surface.box(
        start + 2,
        lane + 1,
        surface.textWidth(text, style) + 6,
        lane - 1,
        colours.panel,
        0.8,
      );
      surface.text(text, start + 5, 1.55 * lane, style);
    });
  });
}

function shortened(text) {
  return text.length > LONGEST_LABEL ? `${text.slice(0, LONGEST_LABEL - 1)}…` : text;
}
