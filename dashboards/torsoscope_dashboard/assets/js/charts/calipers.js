// Calipers: drag across still traces to measure a time and a voltage.

import { element, named, setShown, setText } from "../dom.js";
import { clamp, fixed } from "../numbers.js";
import { SHORTEST_DRAG_PX } from "./handles.js";
import { PX_PER_MM } from "./paper.js";

// Intervals that could be a beat or a VF cycle are also given as a rate.
const SHORTEST_CYCLE_MS = 50;

export class Calipers {
  #panel;
  #label;
  #box;
  #from = null;
  #to = null;
  // The gain and speed under which they were set, and the time then at the left edge.
  #scene = null;

  /** `panel` has the `surface`, and the `grid` and `scene` last drawn on it. */
  constructor(panel, name) {
    const { canvas } = panel.surface;
    this.#panel = panel;
    this.#label = named("span", `${name}-calipers`);
    this.#box = element("div.calipers", { hidden: "" }, this.#label);
    canvas.after(this.#box);
    canvas.addEventListener("pointerdown", (event) => {
      if (panel.scene?.startS === undefined) return;
      canvas.setPointerCapture(event.pointerId);
      this.#from = this.#to = this.#point(event);
      this.#scene = panel.scene;
    });
    canvas.addEventListener("pointermove", (event) => {
      if (!this.#from || !canvas.hasPointerCapture(event.pointerId)) return;
      this.#to = this.#point(event);
      this.draw();
    });
  }

  get measuring() {
    if (!this.#from) return false;
    return Math.hypot(this.#to.x - this.#from.x, this.#to.y - this.#from.y) >= SHORTEST_DRAG_PX;
  }

  draw() {
    const { scene } = this.#panel;
    const pxPerS = scene.mmPerS * PX_PER_MM;
    const rescaled = scene.mmPerS !== this.#scene?.mmPerS || scene.mmPerMv !== this.#scene?.mmPerMv;
    if (scene.startS === undefined || rescaled) this.#from = null;
    setShown(this.#box, this.measuring);
    if (!this.measuring) return;

    const [from, to] = [this.#from, this.#to];
    const [width, height] = [Math.abs(to.x - from.x), Math.abs(to.y - from.y)];
    const left = Math.min(from.x, to.x) + (this.#scene.startS - scene.startS) * pxPerS;
    const top = Math.min(from.y, to.y);
    Object.assign(this.#box.style, {
      left: `${left}px`,
      top: `${top}px`,
      width: `${width}px`,
      height: `${height}px`,
    });
    // The label goes on the side that has room.
    this.#box.classList.toggle("low", top > this.#panel.surface.height / 2);
    this.#box.classList.toggle("right", left > this.#panel.surface.width / 2);
    const ms = (1000 * width) / pxPerS;
    const rate = ms >= SHORTEST_CYCLE_MS ? ` (${fixed(60000 / ms, 0)}/min)` : "";
    setText(
      this.#label,
      `${fixed(ms, 0)} ms${rate} · ${fixed(height / PX_PER_MM / scene.mmPerMv, 2)} mV`,
    );
  }

  /** A pointer's place, kept within the column in which the drag began. */
  #point({ type, offsetX, offsetY }) {
    const { cellWidth, margin } = this.#panel.grid;
    const anchor = type === "pointerdown" ? offsetX : this.#from.x;
    const left = Math.floor(anchor / cellWidth) * cellWidth;
    return { x: clamp(offsetX, left + margin, left + cellWidth - 1), y: offsetY };
  }
}
