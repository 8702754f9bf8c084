// The buttons that every view shares, and the keys.

import { openDialog, prompt } from "./dialogs.js";
import { byId, setAttribute, setText } from "./dom.js";
import { seekBy, stepSpeed } from "./panels/replay.js";
import { prefer, preference } from "./preferences.js";
import { freeze, isFrozen, scrollBy, thaw } from "./review.js";
import { playTones, soundState } from "./sound.js";
import { store } from "./store.js";
import { currentView } from "./tabs.js";

const SCROLL_S = 1;
// With Shift: fine enough to step a potential map through a QRS.
const FINE_SCROLL_S = 0.004;
const SEEK_S = 10;
// A menu that has the focus keeps these; the others stay shortcuts.
const MENU_KEYS = [" ", "Escape", "ArrowLeft", "ArrowRight"];
const SOUND_LABELS = { off: "Sound off", on: "Sound on", blocked: "Sound: click the page" };

const PROMPTS = {
  note: {
    title: "Add a note",
    hint: "It is kept with the recording, at the time when you add it.",
    action: "Add",
    done: "Note added",
  },
  phase: {
    title: "Name the phase",
    hint: "From now on, beats and attempts belong to it: Baseline, Dof, Dof + Pin…",
    action: "Begin",
    done: "Phase begun",
  },
  site: {
    title: "Name the pacing site",
    hint: "From now on, S1–S2 attempts belong to it: RV apex, LV base…",
    action: "Set",
    done: "Pacing site set",
  },
  baseline: {
    title: "Set the baseline",
    hint: "The latest beats become the baseline, in place of any earlier one.",
    action: "Set baseline",
    done: "Baseline set",
    withText: false,
  },
};

// Keys with no button of their own.
const KEYS = {
  ArrowLeft: (event) => move(-1, event),
  ArrowRight: (event) => move(1, event),
  Escape: thaw,
  "+": () => currentView().traces?.stepGain(1),
  "=": () => currentView().traces?.stepGain(1),
  "-": () => currentView().traces?.stepGain(-1),
  "[": () => stepSpeed(-1),
  "]": () => stepSpeed(1),
};

function move(direction, { shiftKey }) {
  if (isFrozen()) scrollBy(direction * (shiftKey ? FINE_SCROLL_S : SCROLL_S));
  else seekBy(direction * SEEK_S);
}

function onKey(event) {
  const inMenu = event.target.matches("select") && MENU_KEYS.includes(event.key);
  const typing = inMenu || document.querySelector("dialog[open]");
  if (typing || event.ctrlKey || event.metaKey || event.altKey) return;
  const name = event.key === " " ? "Space" : event.key.toUpperCase();
  const button = [...document.querySelectorAll("[aria-keyshortcuts]")].find(
    (found) => found.getAttribute("aria-keyshortcuts") === name && found.offsetParent,
  );
  if (!button && !KEYS[event.key]) return;
  event.preventDefault();
  if (!button) KEYS[event.key](event);
  else if (!event.repeat) button.click();
}

const theme = () => preference("theme", "dark");

export function startControls() {
  for (const [command, texts] of Object.entries(PROMPTS)) {
    byId(command).onclick = () => prompt({ command, ...texts });
  }
  byId("freeze").onclick = () => (isFrozen() ? thaw() : freeze());
  byId("theme").onclick = () => prefer("theme", theme() === "dark" ? "light" : "dark");
  byId("help").onclick = () => openDialog("keys", "Keys");
  byId("sound").onclick = () => {
    prefer("sound", !preference("sound", false));
    if (soundState() === "on") playTones();
  };
  document.addEventListener("keydown", onKey);
}

export function updateControls() {
  setAttribute(document.documentElement, "data-theme", theme());
  setAttribute(document.body, "data-frozen", isFrozen());
  const label = (id, text) => setText(byId(id).firstChild, text);
  label("freeze", isFrozen() ? "Unfreeze" : "Freeze");
  setAttribute(byId("freeze"), "aria-pressed", isFrozen());
  label("sound", SOUND_LABELS[soundState()]);
  setAttribute(byId("sound"), "aria-pressed", soundState() === "on");
  label("phase", store.status?.phase ? `Phase: ${store.status.phase}` : "Phase");
  label("site", store.status?.site ? `Site: ${store.status.site}` : "Site");
}
