// The buttons that every view shares, and the keys.

import { canCorrect, deskState, redo } from "./corrections/desk.js";
import { addEvent } from "./corrections/events.js";
import { openDialog, prompt } from "./dialogs.js";
import { byId, setAttribute, setShown, setText } from "./dom.js";
import { startKeys } from "./keys.js";
import { liveness } from "./liveness.js";
import { clock, roundedS } from "./numbers.js";
import {
  askForBaseline,
  undoLatest,
  undoableBaseline,
  updateBaselineDialog,
} from "./panels/baseline.js";
import { prefer, preference } from "./preferences.js";
import { playTones, soundState } from "./sound.js";
import { store } from "./store.js";
import { cursorS, isHeld, isLive, isReview } from "./time/cursor.js";
import { shown } from "./time/moment.js";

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
};

/** A live phase or site begins now, whatever is on show; a note is of the moment on show. */
function annotate(command) {
  if (isReview()) return addEvent(command);
  const texts = { command, ...PROMPTS[command] };
  const [t_s, at] = [roundedS(cursorS()), clock(cursorS(), 1)];
  if (isHeld() && store.status.replay) {
    prompt({
      ...texts,
      t_s,
      hint: `At the cursor, ${at}. It is kept as a correction of this run.`,
    });
  } else if (command === "note" && (isHeld() || liveness().current)) {
    const where = isHeld() ? `the cursor, ${at}` : `${at}, when you asked for it`;
    prompt({ ...texts, t_s, hint: `It is kept with the recording, at ${where}.` });
  } else prompt(isHeld() ? { ...texts, title: `${texts.title}, now` } : texts);
}

const theme = () => preference("theme", "dark");

export function startControls() {
  for (const command of Object.keys(PROMPTS)) byId(command).onclick = () => annotate(command);
  byId("baseline").onclick = askForBaseline;
  byId("undo").onclick = undoLatest;
  byId("redo").onclick = redo;
  byId("theme").onclick = () => prefer("theme", theme() === "dark" ? "light" : "dark");
  byId("help").onclick = () => openDialog("keys", "Keys");
  byId("sound").onclick = () => {
    prefer("sound", !preference("sound", false));
    if (soundState() === "on") playTones();
  };
  startKeys();
}

export function updateControls() {
  setAttribute(document.documentElement, "data-theme", theme());
  const label = (id, text) => setText(byId(id).firstChild, text);
  const { can_undo, can_redo } = deskState();
  const ofBaseline = Boolean(undoableBaseline());
  for (const [id, possible] of Object.entries({ undo: can_undo || ofBaseline, redo: can_redo })) {
    setShown(byId(id), (canCorrect() && isReview()) || (id === "undo" && ofBaseline));
    byId(id).toggleAttribute("disabled", !possible);
  }
  updateBaselineDialog();
  for (const id of ["note", "phase", "baseline"]) setShown(byId(id), !isReview() || canCorrect());
  for (const id of ["site", "sound"]) setShown(byId(id), !isReview());
  label("sound", SOUND_LABELS[soundState()]);
  setAttribute(byId("sound"), "aria-pressed", soundState() === "on");
  const { phase, site } = isLive() ? (store.status ?? {}) : shown();
  label("phase", phase ? `Phase: ${phase}` : "Phase");
  label("site", site ? `Site: ${site}` : "Site");
}
