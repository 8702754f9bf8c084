// The small buttons in lists and tables.

import { canCorrect } from "../corrections/desk.js";
import { element, named } from "../dom.js";
import { moveTo } from "../time/cursor.js";

export function timeLink(timeS, text) {
  return element(
    "button.link",
    { title: "Put the cursor here", onclick: () => moveTo(timeS) },
    text,
  );
}

/** A button in a row, which does not count as a click on the row. */
export function rowButton(name, text, act) {
  const onclick = (event) => {
    event.stopPropagation();
    act();
  };
  return named("button.minor", name, { onclick }, text);
}

/** A list of one button, or of none where nothing can be corrected. */
export function editButton(name, edit) {
  return canCorrect() ? [rowButton(`edit-${name}`, "Correct…", edit)] : [];
}
