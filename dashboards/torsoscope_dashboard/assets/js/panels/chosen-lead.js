// The surface lead that the operator has clicked, and the button that excludes or restores it.

import { send } from "../commands.js";
import { canCorrect } from "../corrections/desk.js";
import { editLead } from "../corrections/events.js";
import { byId, setAttribute, setLongText, setText } from "../dom.js";
import { prefer, preference } from "../preferences.js";
import { store } from "../store.js";
import { leadFault, setup, shown } from "../time/moment.js";

// The monitor's reason for a lead that the operator has left out.
const BY_OPERATOR = "excluded by the operator";

export function chooseLead(label) {
  prefer("electrode-lead", label);
}

export function chosenIndex() {
  const wanted = preference("electrode-lead");
  return Math.max(
    0,
    setup().surface.findIndex(({ label }) => label === wanted),
  );
}

export function chosenLabel() {
  return setup().surface[chosenIndex()].label;
}

/** Wire up the elements `name`-state and `name`-toggle; returns the function that updates them. */
export function leadSwitch(name) {
  const button = byId(`${name}-toggle`);
  // Outside a review the button acts on the present, whatever moment is on show.
  const faults = () => (canCorrect() ? shown().badLeads : store.status?.bad_leads) ?? {};
  const isExcluded = () => faults()[chosenLabel()] === BY_OPERATOR;
  button.onclick = () => {
    if (canCorrect()) editLead(chosenLabel(), !isExcluded());
    else send({ command: isExcluded() ? "restore" : "exclude", text: chosenLabel() });
  };
  return () => {
    const fault = leadFault(chosenLabel());
    const state = fault ? `✕ left out: ${fault}` : shown().current ? "in use" : "";
    setLongText(byId(`${name}-state`), `${chosenLabel()} ${state}`);
    setAttribute(byId(`${name}-state`), "data-fault", Boolean(fault));
    const when = canCorrect() ? "…" : shown().held ? " from now" : "";
    setText(button.firstChild, (isExcluded() ? "Restore" : "Exclude") + when);
  };
}
