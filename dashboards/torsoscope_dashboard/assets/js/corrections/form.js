// The dialog in which a correction is typed or chosen.

import { LONGEST_TEXT, openDialog } from "../dialogs.js";
import { byId, element, named } from "../dom.js";
import { clock, parseClock } from "../numbers.js";
import { cursorS } from "../time/cursor.js";
import { submit } from "./desk.js";

// A field has its `name` in corrections.toml, a `label`, the `parts` to show, and `read()`.

/** With an `empty` meaning, it may be left blank. */
export function timeField(name, label, valueS, empty) {
  const input = textInput(name, valueS == null ? "" : clock(valueS, 3));
  Object.assign(input, { placeholder: empty ?? "m:ss.sss", required: !empty });
  const take = () => (input.value = clock(cursorS(), 3));
  const read = () => {
    if (!input.value.trim()) return undefined;
    const timeS = parseClock(input.value);
    if (Number.isNaN(timeS)) throw new RangeError(`${label}: write seconds, or m:ss.sss`);
    return timeS;
  };
  const button = element("button", { type: "button", onclick: take }, "At the cursor");
  return { name, label, parts: [input, button], read };
}

export function textField(name, label, value, required = true) {
  const input = Object.assign(textInput(name, value ?? ""), { required });
  return { name, label, parts: [input], read: () => input.value };
}

/** `options` maps each value to its words. A value that is not among them is left as it is. */
export function choiceField(name, label, value, options) {
  const offered = Object.entries({ ...(value in options ? {} : { "": "—" }), ...options });
  const menu = control(
    "select",
    name,
    {},
    ...offered.map(([own, words]) => new Option(words, own, false, own === value)),
  );
  return { name, label, parts: [menu], read: () => menu.value || undefined };
}

export function tickField(name, label) {
  const box = control("input", name, { type: "checkbox" });
  return { name, label, parts: [box], read: () => box.checked || undefined };
}

function textInput(name, value) {
  return control("input", name, { autocomplete: "off", maxlength: LONGEST_TEXT, value });
}

/** Its id is what the field's label points to. */
function control(tag, name, attributes, ...children) {
  return named(tag, `field-${name}`, { id: `field-${name}`, ...attributes }, ...children);
}

/**
 * Ask for a correction of `kind`, or of `kind()`. With `atS` it changes the item at that time, by
 * the fields that were altered, and `reject` labels a button that takes the item away. Without, the
 * entry holds every field, as `shape(values)` leaves them. If it is refused, the dialog stays and
 * says why.
 */
export function openForm({
  title,
  hint = "",
  kind,
  fields,
  atS = undefined,
  reject = "",
  shape = (all) => all,
}) {
  const before = fields.map((field) => field.read());
  const error = named("p.error", "form-error", { role: "alert" });
  const buttons = [named("button.primary", "form-save", {}, "Save")];

  async function send(entry) {
    for (const button of buttons) button.disabled = true;
    const refusal = await submit(typeof kind === "function" ? kind() : kind, entry);
    for (const button of buttons) button.disabled = false;
    if (refusal) error.textContent = `Refused: ${refusal}`;
    else byId("form").close();
  }

  if (reject) {
    const onclick = () => send({ at_s: atS, reject: true });
    buttons.push(named("button", "form-reject", { type: "button", onclick }, reject));
  }
  const form = byId("form-fields");
  form.replaceChildren(
    ...fields.flatMap(({ name, label, parts }) => [
      element("label", { for: `field-${name}` }, label),
      element("div.field", {}, ...parts),
    ]),
    element("div.buttons", {}, ...buttons),
    error,
  );
  form.onsubmit = (event) => {
    event.preventDefault();
    try {
      const values = fields.map((field) => [field.name, field.read()]);
      const given = values.filter(
        ([, value], n) => value !== undefined && (atS === undefined || value !== before[n]),
      );
      if (atS === undefined) send(shape(Object.fromEntries(given)));
      else if (given.length) send({ at_s: atS, ...Object.fromEntries(given) });
      else byId("form").close();
    } catch (problem) {
      if (!(problem instanceof RangeError)) throw problem;
      error.textContent = problem.message;
    }
  };
  byId("form-hint").textContent = hint;
  openDialog("form", title);
  fields[0].parts[0].focus();
}
