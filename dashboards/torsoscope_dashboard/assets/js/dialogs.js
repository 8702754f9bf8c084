// Asking for a line of text or a confirmation, and for a choice of several things.

import { ask, toast } from "./commands.js";
import { byId, element, named } from "./dom.js";

export const LONGEST_TEXT = 500;

export function openDialog(id, title) {
  byId(`${id}-title`).textContent = title;
  byId(id).showModal();
}

/** Send `command` once the operator agrees, for the moment `t_s` or else the present. If it
 * fails, the dialog and its text stay. */
export function prompt({ command, title, hint, action, done, withText = true, t_s = undefined }) {
  const input = named("input", "prompt-text", {
    "aria-label": title,
    autocomplete: "off",
    maxlength: LONGEST_TEXT,
    required: "",
  });
  const submit = named("button.primary", "prompt-submit", {}, action);
  const error = named("p.error", "prompt-error", { role: "alert" });
  const form = byId("prompt-form");
  form.replaceChildren(...(withText ? [input] : []), submit, error);
  form.onsubmit = async (event) => {
    event.preventDefault();
    submit.disabled = true;
    const answer = await ask({ command, text: withText ? input.value : undefined, t_s });
    submit.disabled = false;
    if (answer.ok) {
      byId("prompt").close();
      toast(answer.kept_in ? `${done}, and kept in ${answer.kept_in}` : done, "done");
    } else {
      error.textContent = `Not done: ${answer.error}`;
    }
  };
  byId("prompt-hint").textContent = hint;
  openDialog("prompt", title);
  form.firstChild.focus();
}

/** Tick one to `most` of `options`, each {value, label, hint}; `onChange` gets the values. */
export function pick({ title, options, chosen, most, onChange }) {
  const boxes = options.map(({ value }) => {
    const box = element("input", { type: "checkbox", value, onchange: changed });
    box.checked = chosen.includes(value);
    return box;
  });
  const ticked = () => boxes.filter((box) => box.checked).map((box) => box.value);

  function keepWithinLimits() {
    const count = ticked().length;
    for (const box of boxes) box.disabled = box.checked ? count === 1 : count >= most;
  }

  function changed() {
    keepWithinLimits();
    onChange(ticked());
  }

  const list = byId("picker-options");
  list.classList.toggle(
    "with-hints",
    options.some(({ hint }) => hint),
  );
  list.replaceChildren(
    ...options.map(({ label, hint = "" }, position) =>
      element("label", {}, boxes[position], element("b", {}, label), element("small", {}, hint)),
    ),
  );
  keepWithinLimits();
  openDialog("picker", `${title} (up to ${most})`);
}
