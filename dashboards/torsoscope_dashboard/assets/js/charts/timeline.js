// The time axis that a stack of trends shares, with rhythm, phases and events along it.

import { standing } from "../baseline.js";
import { isDoubtful } from "../markers.js";
import { linear, timeTicks } from "../numbers.js";
import { RHYTHM_NAMES } from "../rhythms.js";
import { overview } from "../time/record.js";
import { rowsBetween } from "../time/rows.js";
import { run } from "../time/run.js";
import { theme } from "./canvas.js";

// Room for the value axis, and for the thresholds' labels.
const MARGINS_REM = { left: 2.8, right: 7.2 };
const TICK_ROOM_REM = 5;
const QUIET_RHYTHMS = ["beats", "unknown"];
// Runs of one rhythm with less than this between them, a window or so, are one.
const JOIN_S = 0.15;
const LONGEST_LABEL = 24;
// Events that are ruled through every trend, and labelled on the axis.
const LANDMARKS = {
  shock: { colour: "ink", label: () => "Shock" },
  gap: { colour: "warning", label: () => "Gap" },
  baseline: { colour: "muted", label: () => "Baseline set" },
  phase: { colour: "muted", label: (event) => `▸ ${event.text}` },
  note: { colour: "muted", label: (event) => `✎ ${event.text}` },
};

/** What the trends of `markers` from `startS` to `endS` have in common, worked out once. */
export function period(startS, endS, width, markers) {
  const { rem } = theme();
  const [left, right] = [MARGINS_REM.left * rem, width - MARGINS_REM.right * rem];
  const rows = rowsBetween(
    startS,
    endS,
    markers.map(({ column }) => column),
  );
  const events = rows.event.filter(({ t_s }) => t_s >= startS && t_s <= endS);
  const gapsS = run()
    .events.filter(({ kind }) => kind === "gap")
    .map(({ t_s }) => t_s);
  const onsetsS = run().episodes.map(({ onset_s }) => onset_s);
  const windows = unbroken(rows.window, gapsS);
  const beats = unbroken(rows.beat, [...gapsS, ...onsetsS]);
  return {
    startS,
    endS,
    left,
    right,
    x: linear([startS, endS], [left, right]),
    ticks: timeTicks([startS, endS], (right - left) / (TICK_ROOM_REM * rem)),
    stretches: { window: windows, beat: beats },
    rhythms: rhythmsOf(windows, startS, endS),
    events,
    landmarks: landmarks().filter(({ t_s }) => t_s >= startS && t_s <= endS),
    onsetsS,
  };
}

function landmarks() {
  const { events } = run();
  const holding = standing(events);
  return events.filter(
    (event) => event.kind in LANDMARKS && (event.kind !== "baseline" || holding.includes(event)),
  );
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

/** The tables' runs of each rhythm, which thinning cannot blur, and then those of newer windows. */
function rhythmsOf(windows, startS, endS) {
  const stored = (overview()?.rhythms ?? []).filter(
    ([fromS, toS]) => toS >= startS && fromS <= endS,
  );
  const reachS = overview()?.end_s ?? -Infinity;
  const newer = windows.flatMap((rows) =>
    rhythmRuns(rows.filter(({ t_s }) => t_s >= reachS - JOIN_S)),
  );
  const runs = [];
  for (const next of [
    ...stored.map(([fromS, toS, rhythm]) => ({ rhythm, startS: fromS, endS: toS })),
    ...newer,
  ]) {
    const last = runs.at(-1);
    if (last?.rhythm === next.rhythm && next.startS - last.endS < JOIN_S)
      last.endS = Math.max(last.endS, next.endS);
    else runs.push(next);
  }
  return runs;
}

function rhythmRuns(rows) {
  const runs = [];
  for (const { t_s, rhythm } of rows) {
    const last = runs.at(-1);
    // Among thinned rows, only a quiet rhythm is taken to last until the next one is seen.
    if (last && (last.rhythm === rhythm || QUIET_RHYTHMS.includes(last.rhythm))) last.endS = t_s;
    if (last?.rhythm !== rhythm) runs.push({ rhythm, startS: t_s, endS: t_s });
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
  for (const { value: tickS, text } of time.ticks) {
    surface.box(Math.floor(time.x(tickS)), 2 * lane, 1, 0.25 * rem, rule);
    surface.text(text, time.x(tickS), 2.65 * lane, { align: "center" });
  }
  surface.text("rhythm", time.right + 0.5 * rem, 0.5 * lane);
  surface.text("events", time.right + 0.5 * rem, 1.5 * lane);
  const unit = time.endS < 3600 ? "min:s" : "h:min:s";
  surface.text(`time (${unit})`, time.right + 1.7 * rem, 2.65 * lane, { size: 0.8 });
}

function drawRhythms(surface, time, height) {
  const colours = theme();
  for (const { rhythm, startS, endS } of time.rhythms) {
    const left = Math.max(time.left, time.x(startS));
    const width = Math.max(1, time.x(endS) - left);
    const quiet = QUIET_RHYTHMS.includes(rhythm);
    if (rhythm === "vf") surface.box(left, 0, width, height, colours.alarm);
    else if (quiet) surface.box(left, 0, width, height, colours.muted, 0.18);
    else surface.box(left, 0, width, height, colours.warning, 0.35);
    const style = { colour: rhythm === "vf" ? colours["on-alarm"] : colours.ink, bold: !quiet };
    if (surface.textWidth(RHYTHM_NAMES[rhythm], style) + 8 < width) {
      surface.text(RHYTHM_NAMES[rhythm], left + 4, height / 2 + 1, style);
    }
  }
}

function drawEvents(surface, { x, left, right, events, landmarks, stretches }, lane) {
  const colours = theme();
  for (const { t_s } of stretches.beat.flat().filter(isDoubtful)) {
    if (x(t_s) >= left && x(t_s) <= right)
      surface.box(x(t_s) - 1, 1.7 * lane, 2, 0.3 * lane, colours.warning);
  }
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
