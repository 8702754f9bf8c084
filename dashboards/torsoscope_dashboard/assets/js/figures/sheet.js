// A figure on white paper. Charts draw on its parts as they do on the screen, and it keeps SVG.

import { Surface, theme } from "../charts/canvas.js";
import { PX_PER_MM } from "../charts/paper.js";
import { svgElement } from "../dom.js";

const ANCHORS = { left: "start", center: "middle", right: "end" };
// From the middle of a line of text to its baseline, in font sizes. Editors ignore the attribute.
const BASELINE_DROP = 0.35;

const short = (value) => Math.round(100 * value) / 100;

function node(tag, attributes, ...children) {
  const rounded = ([name, value]) => [name, typeof value === "number" ? short(value) : value];
  return svgElement(tag, Object.fromEntries(Object.entries(attributes).map(rounded)), ...children);
}

/** What `trace(pen)` draws, as SVG path data. Like a canvas, it skips points that are missing. */
function pathData(trace) {
  const steps = [];
  const to = (verb, x, y) => {
    if (Number.isFinite(x + y)) steps.push(`${steps.length ? verb : "M"}${short(x)} ${short(y)}`);
  };
  trace({
    moveTo: (x, y) => to("M", x, y),
    lineTo: (x, y) => to("L", x, y),
    closePath: () => steps.push("Z"),
    rect: (x, y, width, height) => steps.push(`M${x} ${y}h${width}v${height}h${-width}Z`),
    // Charts draw whole circles only.
    arc(x, y, r) {
      if (!Number.isFinite(x + y)) return;
      to("M", x - r, y);
      steps.push(...[2, -2].map((across) => `a${r} ${r} 0 0 0 ${across * r} 0`));
    },
  });
  return steps.join("");
}

class Part extends Surface {
  #group;
  #sheet;

  constructor(sheet, group, width, height) {
    // The canvas only measures text.
    super(document.createElement("canvas"));
    Object.assign(this, { width, height });
    [this.#sheet, this.#group] = [sheet, group];
  }

  fit() {
    return true;
  }

  clear() {}

  box(x, y, width, height, colour, alpha = 1) {
    if (Number.isFinite(x + y + width + height)) {
      this.fill(colour, (pen) => pen.rect(...[x, y, width, height].map(short)), alpha);
    }
  }

  fill(colour, trace, alpha = 1) {
    const paint = { fill: colour, "fill-rule": "evenodd", opacity: alpha < 1 ? alpha : undefined };
    this.#group.append(node("path", { d: pathData(trace), ...paint }));
  }

  stroke({ colour, width = 1, dash = [], alpha = 1 }, trace) {
    this.#group.append(
      node("path", {
        d: pathData(trace),
        fill: "none",
        stroke: colour,
        "stroke-width": 0.7 * width,
        "stroke-linejoin": "round",
        "stroke-dasharray": dash.join(" ") || undefined,
        opacity: alpha < 1 ? alpha : undefined,
      }),
    );
  }

  text(text, x, y, { colour = theme().muted, align = "left", size = 0.85, bold = false } = {}) {
    const px = size * theme().rem;
    const look = { fill: colour, "font-size": px, "font-weight": bold ? "bold" : undefined };
    const place = { x, y: y + BASELINE_DROP * px, "text-anchor": ANCHORS[align] };
    // XML has no way to write control characters.
    if (text)
      this.#group.append(node("text", { ...place, ...look }, text.replace(/\p{Cc}/gu, " ")));
  }

  within(trace, draw) {
    const outer = this.#group;
    const id = this.#sheet.newId();
    this.#group = node("g", { "clip-path": `url(#${id})` });
    outer.append(node("clipPath", { id }, node("path", { d: pathData(trace) })), this.#group);
    draw();
    this.#group = outer;
  }
}

export class Sheet {
  #root;
  #ids = 0;

  /** Sizes are in CSS pixels, 96 to the inch. */
  constructor(width, height) {
    this.width = width;
    this.height = height;
    const [wide, high] = [width, height].map((px) => `${short(px / PX_PER_MM)}mm`);
    this.#root = node(
      "svg",
      {
        width: wide,
        height: high,
        viewBox: `0 0 ${width} ${height}`,
        "font-family": theme().family,
      },
      node("rect", { width, height, fill: theme().panel }),
    );
  }

  /** A surface across the sheet, from `top` down. */
  part(top = 0, height = this.height - top) {
    const group = node("g", { transform: `translate(0 ${top})` });
    this.#root.append(group);
    return new Part(this, group, this.width, height);
  }

  newId() {
    return `clip${++this.#ids}`;
  }

  toString() {
    return new XMLSerializer().serializeToString(this.#root);
  }
}
