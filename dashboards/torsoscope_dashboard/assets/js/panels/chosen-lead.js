// The surface lead that the operator has clicked, and the button that excludes or restores it.

import { send } from "../commands.js";
import { byId, setAttribute, setLongText, setText } from "../dom.js";
import { liveness } from "../liveness.js";
import { prefer, preference } from "../preferences.js";
import { leadFault, store } from "../store.js";

// The monitor's reason for a lead that the operator has left out.
const BY_OPERATOR = "excluded by the operator";

export function chooseLead(label) {
  prefer("electrode-lead", label);
}

export function chosenIndex() {
  const wanted = preference("electrode-lead");
  return Math.max(
    0,
    store.setup.surface.findIndex(({ label }) => label === wanted),
  );
}

export function chosenLabel() {
  return store.setup.surface[chosenIndex()].label;
}

/** Wire up the elements `name`-state and `name`-toggle; returns the function that updates them. */
export function leadSwitch(name) {
  const button = byId(`${name}-toggle`);
  const isExcluded = () => leadFault(chosenLabel()) === BY_OPERATOR;
  button.onclick = () =>
    send({ command: isExcluded() ? "restore" : "exclude", text: chosenLabel() });
  return () => {
    const fault = leadFault(chosenLabel());
    const state = fault ? `✕ left out: ${fault}` : liveness().current ? "in use" : "";
    setLongText(byId(`${name}-state`), `${chosenLabel()} ${state}`);
    setAttribute(byId(`${name}-state`), "data-fault", Boolean(fault));
    setText(button.firstChild, isExcluded() ? "Restore" : "Exclude");
  };
}
