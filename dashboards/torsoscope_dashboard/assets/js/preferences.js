// What the operator has chosen on this screen. It outlasts a reload.

import { byId, fillMenu, onChoice } from "./dom.js";
import { redraw } from "./redraw.js";

const STORAGE_KEY = "torsoscope.preferences.v1";

const chosen = load();

function load() {
  try {
    return { ...JSON.parse(localStorage.getItem(STORAGE_KEY)) };
  } catch {
    return {};
  }
}

export function preference(name, fallback) {
  return chosen[name] ?? fallback;
}

export function prefer(name, value) {
  chosen[name] = value;
  try {
    localStorage.setItem(STORAGE_KEY, JSON.stringify(chosen));
  } catch {
    // Storage is switched off: the choice lasts until the next reload.
  }
  redraw();
}

/** A menu whose choice is a preference. */
export class Menu {
  #menu;

  constructor(id) {
    this.#menu = byId(id);
    onChoice(this.#menu, (value) => prefer(id, value));
  }

  /** Offer [value, label] options; return the chosen value, or `fallback` if it is not offered. */
  offer(options, fallback = options[0]?.[0]) {
    const wanted = preference(this.#menu.id);
    const value = options.find(([offered]) => String(offered) === wanted)?.[0] ?? fallback;
    fillMenu(this.#menu, options, value);
    return value;
  }

  /** As text, and at once: what is drawn follows a moment later. */
  get chosen() {
    return preference(this.#menu.id);
  }

  choose(value) {
    prefer(this.#menu.id, String(value));
  }
}

/** A button that stays pressed; returns a function that says whether it is. */
export function toggle(id) {
  const pressed = () => preference(id, false);
  const show = () => byId(id).setAttribute("aria-pressed", pressed());
  byId(id).addEventListener("click", () => {
    prefer(id, !pressed());
    show();
  });
  show();
  return pressed;
}
