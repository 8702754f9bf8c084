// The replay bar: pause, speed, seek, and jumping to an episode.

import { send, toast } from "../commands.js";
import {
  byId,
  element,
  fillMenu,
  onChoice,
  render,
  setAttribute,
  setShown,
  setText,
} from "../dom.js";
import { clamp, clock, linear } from "../numbers.js";
import { store } from "../store.js";

const SPEEDS = [0.25, 0.5, 1, 2, 4, 8, 16];
// Time for the filters and the beat detector to settle before an onset.
const LEAD_IN_S = 5;

const replay = () => store.status?.replay;

let slider;
let marks;
let dragging = false;

function seek(timeS) {
  return send({
    command: "seek",
    value: clamp(timeS, replay().start_s, replay().duration_s ?? Infinity),
  });
}

export function seekBy(seconds) {
  if (replay()) seek(replay().position_s + seconds);
}

export async function seekEpisode(onsetS) {
  await seek(onsetS - LEAD_IN_S);
  if (replay()?.paused) send({ command: "resume" });
}

export function stepSpeed(direction) {
  if (!replay()) return;
  const { speed } = replay();
  const next = direction > 0 ? SPEEDS.find((s) => s > speed) : SPEEDS.findLast((s) => s < speed);
  if (next) send({ command: "speed", value: next });
}

function nextEpisode() {
  const { episodes, position_s } = replay();
  if (!episodes.length) toast("No episode has been met yet in this replay", "done");
  else seekEpisode(episodes.find((onsetS) => onsetS - LEAD_IN_S > position_s + 1) ?? episodes[0]);
}

function episodeMarks([onsets, rangeS]) {
  return onsets.map((onsetS) => {
    const title = `Jump to the episode at ${clock(onsetS)}`;
    const mark = element("button", { title, onclick: () => seekEpisode(onsetS) }, "VF");
    mark.style.left = `${linear(rangeS, [0, 100])(onsetS)}%`;
    return mark;
  });
}

export function startReplay() {
  slider = element("input", {
    type: "range",
    step: "any",
    "aria-label": "Position in the recording",
    "data-testid": "replay-seek",
    oninput: () => (dragging = true),
    onpointerup: () => setTimeout(() => (dragging = false)),
    onchange: () => {
      dragging = false;
      seek(slider.valueAsNumber);
      slider.blur();
    },
  });
  marks = element("div.episode-marks");
  byId("replay-track").append(marks, slider);
  byId("replay-pause").onclick = () => send({ command: replay().paused ? "resume" : "pause" });
  byId("replay-episode").onclick = nextEpisode;
  onChoice(byId("replay-speed"), (speed) => send({ command: "speed", value: Number(speed) }));
}

export function updateReplay() {
  setShown(byId("replay"), replay());
  if (!replay()) return;
  const { position_s, start_s, duration_s, speed, paused, episodes } = replay();
  setText(byId("replay-pause").firstChild, paused ? "Resume" : "Pause");
  const speeds = [...new Set([...SPEEDS, speed])].sort((a, b) => a - b);
  fillMenu(
    byId("replay-speed"),
    speeds.map((value) => [value, `× ${value}`]),
    speed,
  );
  const lengthS = duration_s ?? position_s;
  setAttribute(slider, "min", start_s);
  setAttribute(slider, "max", lengthS);
  if (!dragging) slider.value = position_s;
  setText(byId("replay-position"), `${clock(slider.valueAsNumber)} / ${clock(lengthS)}`);
  render(marks, [episodes, [start_s, lengthS]], episodeMarks);
}
