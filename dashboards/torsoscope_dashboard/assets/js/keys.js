// The keys. Most press the button that shows them; the rest are here.

import { canCorrect, redo } from "./corrections/desk.js";
import { undoLatest } from "./panels/baseline.js";
import { store } from "./store.js";
import { currentView } from "./tabs.js";
import { cursorS, followsReplay, isHeld, moveTo, release } from "./time/cursor.js";
import { playFrom, stepSpeed, stopPlaying } from "./time/player.js";
import { runSpan } from "./time/run.js";
import { step } from "./time/steps.js";

const SCROLL_S = 1;
// With Shift: fine enough to step a potential map through a QRS.
const FINE_SCROLL_S = 0.004;
const SEEK_S = 10;
// A menu that has the focus keeps these; the others stay shortcuts.
const MENU_KEYS = [" ", "Escape", "ArrowLeft", "ArrowRight", "ArrowUp", "ArrowDown", "Home", "End"];

const stepping = (kind) => (event) => step(kind, event.shiftKey ? -1 : 1);

const KEYS = {
  ARROWLEFT: (event) => move(-1, event),
  ARROWRIGHT: (event) => move(1, event),
  ARROWUP: (event) => zoom(1, event),
  ARROWDOWN: (event) => zoom(-1, event),
  HOME: () => moveTo(runSpan()[0]),
  END: () => moveTo(runSpan()[1]),
  ESCAPE: () => {
    stopPlaying();
    if (!store.status?.replay) release();
  },
  // In a replay, freezing is pausing.
  F: () => store.status?.replay && (isHeld() ? playFrom(cursorS()) : moveTo(cursorS())),
  // A replay has no room for their buttons.
  "Ctrl+Z": undoLatest,
  "Ctrl+Y": () => canCorrect() && redo(),
  ",": () => step("beat", -1),
  ".": () => step("beat", 1),
  E: stepping("episode"),
  J: stepping("note"),
  D: stepping("doubtful"),
  "+": () => currentView().traces?.stepGain(1),
  "=": () => currentView().traces?.stepGain(1),
  "-": () => currentView().traces?.stepGain(-1),
  "[": () => stepSpeed(-1),
  "]": () => stepSpeed(1),
};

function move(direction, { shiftKey }) {
  if (followsReplay()) playFrom(store.status.replay.position_s + direction * SEEK_S);
  else if (isHeld() || direction < 0)
    moveTo(cursorS() + direction * (shiftKey ? FINE_SCROLL_S : SCROLL_S));
}

function zoom(direction, { shiftKey }) {
  const { traces, trends } = currentView();
  (shiftKey ? trends : (traces ?? trends))?.zoom(direction);
}

/** The names that a press may go by in `aria-keyshortcuts`, the closest first. */
function namesOf({ key, shiftKey, ctrlKey, metaKey }) {
  const name = key === " " ? "Space" : key.toUpperCase();
  if (ctrlKey || metaKey) return [shiftKey && name === "Z" ? "Ctrl+Y" : `Ctrl+${name}`];
  return shiftKey ? [`Shift+${name}`, name] : [name];
}

function onKey(event) {
  const inMenu = event.target.matches("select") && MENU_KEYS.includes(event.key);
  if (inMenu || document.querySelector("dialog[open]") || event.altKey) return;
  const names = namesOf(event);
  const buttons = [...document.querySelectorAll("button")].filter((one) => one.offsetParent);
  const button = names
    .map((name) => buttons.find((one) => one.getAttribute("aria-keyshortcuts") === name))
    .find(Boolean);
  const action = KEYS[names.at(-1)];
  if (!button && !action) return;
  event.preventDefault();
  if (!button) action(event);
  else if (!event.repeat) button.click();
}

export function startKeys() {
  document.addEventListener("keydown", onKey);
}
