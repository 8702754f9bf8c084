// What every chart needs: a sharp canvas, the theme's colours, text and thinned lines.

const COLOURS = [
  "page",
  "panel",
  "ink",
  "muted",
  "grid",
  "rule",
  "trace",
  "first",
  "second",
  "paced",
  "alarm",
  "on-alarm",
  "warning",
  "disorganized",
  "held",
];

// For figures, whatever the screen's theme. Text comes out at about 8 points.
const PAPER = {
  key: "paper",
  page: "#cccccc",
  panel: "#ffffff",
  ink: "#000000",
  muted: "#222222",
  grid: "#e6e6e6",
  rule: "#555555",
  trace: "#000000",
  first: "#0068a8",
  second: "#5c5142",
  paced: "#b0407f",
  alarm: "#c4281a",
  "on-alarm": "#ffffff",
  warning: "#806400",
  disorganized: "#e08a3c",
  held: "#6a3fb5",
  sequential: ["#440154", "#414487", "#2a788e", "#22a884", "#7ad151", "#fde725"],
  diverging: ["#2166ac", "#67a9cf", "#d1e5f0", "#ffffff", "#fddbc7", "#ef8a62", "#b2182b"],
  rem: 12,
  family: "Arial, Helvetica, 'Liberation Sans', sans-serif",
};

let cached = null;

/** Call `draw` with the paper's colours and sizes in force. */
export function onPaper(draw) {
  const onScreen = cached;
  cached = PAPER;
  try {
    return draw();
  } finally {
    cached = onScreen;
  }
}

/** The style sheet's colours and sizes; `key` changes when they do. */
export function theme() {
  return cached;
}

export function readTheme() {
  const root = document.documentElement;
  const key = `${root.dataset.theme} ${innerWidth} ${innerHeight}`;
  if (cached?.key !== key) {
    const style = getComputedStyle(root);
    const read = (name) => style.getPropertyValue(`--${name}`).trim();
    cached = {
      key,
      ...Object.fromEntries(COLOURS.map((name) => [name, read(name)])),
      sequential: read("sequential").split(/\s+/),
      diverging: read("diverging").split(/\s+/),
      rem: parseFloat(style.fontSize),
      family: style.fontFamily,
    };
  }
}

/** A canvas drawn in CSS pixels. */
export class Surface {
  constructor(canvas) {
    this.canvas = canvas;
    this.pen = canvas.getContext("2d", { alpha: false });
  }

  /** Match the canvas to its box, which clears it if that changed; false if it has no room. */
  fit(box = this.canvas.parentElement) {
    this.width = box.clientWidth;
    this.height = box.clientHeight;
    const [width, height] = [this.width, this.height].map((px) =>
      Math.round(px * devicePixelRatio),
    );
    if (this.canvas.width !== width || this.canvas.height !== height) {
      Object.assign(this.canvas, { width, height });
    }
    this.pen.setTransform(devicePixelRatio, 0, 0, devicePixelRatio, 0, 0);
    return width > 0 && height > 0;
  }

  clear() {
    this.box(0, 0, this.width, this.height, theme().panel);
  }

  box(x, y, width, height, colour, alpha = 1) {
    this.pen.globalAlpha = alpha;
    this.pen.fillStyle = colour;
    this.pen.fillRect(x, y, width, height);
    this.pen.globalAlpha = 1;
  }

  /** Fill the path that `trace(pen)` makes; a ring inside another is a hole. */
  fill(colour, trace) {
    this.pen.fillStyle = colour;
    this.pen.beginPath();
    trace(this.pen);
    this.pen.fill("evenodd");
  }

  /** Stroke the path that `trace(pen)` makes. */
  stroke({ colour, width = 1, dash = [], alpha = 1 }, trace) {
    const { pen } = this;
    Object.assign(pen, { strokeStyle: colour, lineWidth: width, globalAlpha: alpha });
    pen.lineJoin = "bevel";
    pen.setLineDash(dash);
    pen.beginPath();
    trace(pen);
    pen.stroke();
    pen.globalAlpha = 1;
  }

  /** A straight line, on whole pixels. */
  line(x0, y0, x1, y1, style) {
    const crisp = (position) => Math.floor(position) + 0.5;
    this.stroke(style, (pen) => {
      pen.moveTo(crisp(x0), crisp(y0));
      pen.lineTo(crisp(x1), crisp(y1));
    });
  }

  /** Write text centred on `y`; its `size` is in rem. */
  text(text, x, y, { colour = theme().muted, align = "left", size = 0.85, bold = false } = {}) {
    this.#setFont({ size, bold });
    Object.assign(this.pen, { fillStyle: colour, textAlign: align, textBaseline: "middle" });
    this.pen.fillText(text, x, y);
  }

  textWidth(text, font) {
    this.#setFont(font);
    return this.pen.measureText(text).width;
  }

  #setFont({ size = 0.85, bold = false }) {
    this.pen.font = `${bold ? 700 : 400} ${size * theme().rem}px ${theme().family}`;
  }

  /** Say, in the middle, why there is nothing to draw. */
  explain(text) {
    this.text(text, this.width / 2, this.height / 2, { align: "center", size: 1.2 });
  }

  clipped(x, y, width, height, draw) {
    this.within((pen) => pen.rect(x, y, width, height), draw);
  }

  /** Call `draw`, which then shows only inside the path that `trace(pen)` makes. */
  within(trace, draw) {
    this.pen.save();
    this.pen.beginPath();
    trace(this.pen);
    this.pen.clip();
    draw();
    this.pen.restore();
  }
}

/** A path of points in order of x, cut to the lowest and highest of each pixel column. */
export class ThinLine {
  #pen;
  #down = false;
  #column = null;
  #lowX = 0;
  #lowY = 0;
  #highX = 0;
  #highY = 0;

  constructor(pen) {
    this.#pen = pen;
  }

  /** A `y` of NaN leaves a gap. */
  add(x, y) {
    if (Number.isNaN(y)) return this.lift();
    if (Math.floor(x) !== this.#column) {
      this.#flush();
      this.#column = Math.floor(x);
      this.#lowX = this.#highX = x;
      this.#lowY = this.#highY = y;
    } else if (y < this.#lowY) {
      this.#lowX = x;
      this.#lowY = y;
    } else if (y > this.#highY) {
      this.#highX = x;
      this.#highY = y;
    }
  }

  lift() {
    this.#flush();
    this.#down = false;
  }

  #flush() {
    if (this.#column === null) return;
    this.#column = null;
    if (this.#lowX <= this.#highX) this.#to(this.#lowX, this.#lowY);
    if (this.#lowX !== this.#highX) this.#to(this.#highX, this.#highY);
    if (this.#lowX > this.#highX) this.#to(this.#lowX, this.#lowY);
  }

  #to(x, y) {
    // Starting a pixel early makes a lone point visible.
    if (!this.#down) this.#pen.moveTo(x - 1, y);
    this.#pen.lineTo(x, y);
    this.#down = true;
  }
}
