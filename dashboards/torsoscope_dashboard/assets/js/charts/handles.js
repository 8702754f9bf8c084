// Times that can be moved on a chart: drag one, or give it the focus, nudge it and press Enter.

import { element, named, setAttribute, setText } from "../dom.js";
import { clamp, linear } from "../numbers.js";

// Anything shorter was a click.
export const SHORTEST_DRAG_PX = 3;
const SHIFT_STEPS = 5;
const HOW = "Drag it; or click it, nudge it with ← → and press Enter";

class Handle {
  #item;
  #axis;
  // Where it has been moved to, until that is applied.
  #draft = null;
  #busy = false;
  #grip = null;
  #flag = element("span");

  constructor(name) {
    this.root = named("button.handle", name, { type: "button" }, this.#flag);
    Object.assign(this.root, {
      onpointerdown: (event) => this.#grab(event),
      onpointermove: (event) => this.#drag(event),
      onpointerup: () => this.#letGo(),
      onpointercancel: () => this.#moveTo(null),
      onkeydown: (event) => this.#key(event),
      onblur: () => this.#moveTo(null),
      ondblclick: () => this.#item.open?.(),
      onclick: (event) => event.stopPropagation(),
    });
  }

  show(item, axis) {
    [this.#item, this.#axis] = [item, axis];
    const value = this.#draft ?? item.value;
    const x = linear(axis.range, axis.px)(value);
    if (this.root.style.left !== `${x}px`) this.root.style.left = `${x}px`;
    setText(this.#flag, this.#draft === null ? item.label : axis.text(value, item));
    setAttribute(this.root, "data-tone", item.tone);
    setAttribute(this.root, "data-flag", item.flag ?? "");
    setAttribute(this.root, "aria-busy", this.#busy);
    setAttribute(this.root, "title", `${item.title ?? item.label}. ${HOW}`);
  }

  #moveTo(value) {
    if (this.#busy) return;
    const { range, step } = this.#axis;
    const { value: from } = this.#item;
    if (value === null) this.#grip = this.#draft = null;
    else this.#draft = from + step * Math.round((clamp(value, range[0], range[1]) - from) / step);
    this.show(this.#item, this.#axis);
  }

  #grab(event) {
    if (event.button || this.#busy) return;
    this.root.setPointerCapture(event.pointerId);
    this.#grip = { x: event.clientX, value: this.#draft ?? this.#item.value, moved: false };
  }

  #drag({ clientX }) {
    const grip = this.#grip;
    if (!grip) return;
    grip.moved ||= Math.abs(clientX - grip.x) >= SHORTEST_DRAG_PX;
    const at = linear(this.#axis.px, this.#axis.range);
    if (grip.moved) this.#moveTo(grip.value + at(clientX) - at(grip.x));
  }

  #letGo() {
    if (this.#grip?.moved) this.#drop();
    this.#grip = null;
  }

  #key(event) {
    const direction = { ArrowLeft: -1, ArrowRight: 1 }[event.key];
    const by = direction * this.#axis.step * (event.shiftKey ? SHIFT_STEPS : 1);
    if (direction) this.#moveTo((this.#draft ?? this.#item.value) + by);
    else if (event.key === "Enter" && this.#draft === null) this.#item.open?.();
    else if (event.key === "Enter") this.#drop();
    else if (event.key === "Escape") this.root.blur();
    else return;
    event.preventDefault();
    event.stopPropagation();
  }

  async #drop() {
    if (this.#busy) return;
    // A second move would count from a place that is about to change.
    this.#busy = true;
    this.root.blur();
    if (this.#draft !== this.#item.value) await this.#item.drop(this.#draft);
    this.#busy = false;
    this.#moveTo(null);
  }
}

export class Handles {
  #handles = new Map();
  #box;

  /** They lie over the canvas in `box`. */
  constructor(box) {
    this.#box = box;
  }

  /**
   * `items`: {name, label, value, tone, drop(value)}, and maybe `title`, `flag` (where its label
   * goes) and `open()`. `axis`: {range, px, step, text(value, item)}.
   */
  show(items, axis) {
    const inView = items.filter(({ value }) => value >= axis.range[0] && value <= axis.range[1]);
    for (const [name, handle] of this.#handles) {
      if (inView.some((item) => item.name === name)) continue;
      this.#handles.delete(name);
      handle.root.remove();
    }
    for (const item of inView) {
      if (!this.#handles.has(item.name)) {
        this.#handles.set(item.name, new Handle(item.name));
        this.#box.append(this.#handles.get(item.name).root);
      }
      this.#handles.get(item.name).show(item, axis);
    }
  }

  /** Give the next one the focus, so that the arrows nudge it. */
  focusNext() {
    const roots = [...this.#handles.values()].map(({ root }) => root);
    roots.sort((a, b) => b.offsetLeft - a.offsetLeft);
    roots[(roots.indexOf(document.activeElement) + 1) % roots.length]?.focus();
  }
}
