// Small pieces that the steps of the set-up share.

import { byId, element, named } from "../dom.js";
import { openDialog } from "../dialogs.js";

export function action(name, text, onclick, kind = "button") {
  return named(kind, name, { type: "button", onclick }, text);
}

/** A control with its label above it. */
export function field(label, control) {
  return element("label.field", {}, element("span", {}, label), control);
}

/** A menu of [value, label] options. */
export function menu(name, options, chosen, onchange = () => {}) {
  const made = options.map(([value, label]) => new Option(label, value, false, value === chosen));
  return named("select", name, { onchange }, ...made);
}

export const placedCount = (electrodes) => electrodes.filter((one) => one.position_mm).length;

export const hint = (...text) => element("p.hint", {}, ...text);

/** Ask before something that ends a run or replaces a file. Enter and Esc both mean no. */
export function askFirst({ title, lines, yes, no }) {
  return new Promise((resolve) => {
    const dialog = byId("sure");
    const refuse = action("sure-no", no, () => dialog.close("no"));
    const agree = action("sure-yes", yes, () => dialog.close("yes"), "button.primary");
    byId("sure-body").replaceChildren(
      ...lines.filter(Boolean).map((line) => element("p", {}, line)),
      element("div.buttons", {}, refuse, agree),
    );
    dialog.returnValue = "";
    dialog.onclose = () => resolve(dialog.returnValue === "yes");
    openDialog("sure", title);
    refuse.focus();
  });
}
