// A map on which each electrode colours the ground nearest to it. Nothing is interpolated, so a
// bad lead leaves a hole and not a guess.

import { clamp, linear, mean, ticks } from "../numbers.js";
import { Surface, theme } from "./canvas.js";
import { extent, spacing } from "./projection.js";

const LARGEST_SPACING_REM = 11;
// An unrolled torso is long and low, and may be made this much taller to fill its panel.
const MOST_STRETCH = 1.6;
const INSET = 0.025;
const LEGEND_REM = 3.4;
const SHADES = 64;
// Cells are labelled once they are this large, and given their value once they are that large.
const LABELLED_REM = 2.1;
const VALUED_REM = 4.5;

const ramps = new WeakMap();

/** `SHADES` colours through `stops`, each with the ink that can be read on it. */
function shades(stops) {
  if (!ramps.has(stops)) {
    const rgb = stops.map((hex) => [1, 3, 5].map((at) => parseInt(hex.slice(at, at + 2), 16)));
    const made = Array.from({ length: SHADES }, (_, n) => {
      const place = (n / (SHADES - 1)) * (stops.length - 1);
      const low = Math.min(Math.floor(place), stops.length - 2);
      const [r, g, b] = rgb[low].map(
        (value, c) => value + (rgb[low + 1][c] - value) * (place - low),
      );
      return {
        fill: `rgb(${r} ${g} ${b})`,
        ink: 0.3 * r + 0.6 * g + 0.1 * b > 135 ? "#000" : "#fff",
      };
    });
    ramps.set(stops, made);
  }
  return ramps.get(stops);
}

/** The part of `polygon` that is nearer to `own` than to `other`. */
function nearerPart(polygon, own, other) {
  const [dx, dy] = [other[0] - own[0], other[1] - own[1]];
  const beyond = ([x, y]) => (x - own[0] - dx / 2) * dx + (y - own[1] - dy / 2) * dy;
  return polygon.flatMap((from, n) => {
    const to = polygon[(n + 1) % polygon.length];
    const [a, b] = [beyond(from), beyond(to)];
    const crossing = from.map((value, axis) => value + ((to[axis] - value) * a) / (a - b));
    return [...(a <= 0 ? [from] : []), ...(a * b < 0 ? [crossing] : [])];
  });
}

/** The part of `shape`, a polygon around the point `own`, that is nearest to that point. */
function cellOf(own, points, shape) {
  const whole = shape.map(([dx, dy]) => [own[0] + dx, own[1] + dy]);
  const furthest = 2 * Math.hypot(...shape[0]);
  const near = points.filter(
    (p) => p !== own && Math.hypot(p[0] - own[0], p[1] - own[1]) < furthest,
  );
  return near.reduce((part, other) => nearerPart(part, own, other), whole);
}

/** A polygon's path, drawn in a little towards `middle` to leave a hairline between cells. */
function inset(polygon, middle) {
  const path = new Path2D();
  for (const [x, y] of polygon)
    path.lineTo(x + INSET * (middle[0] - x), y + INSET * (middle[1] - y));
  path.closePath();
  return path;
}

export class Mosaic {
  #arranged = null;

  constructor(canvas) {
    this.surface = new Surface(canvas);
  }

  /** The index of the electrode whose cell holds a point, or -1. */
  indexAt(x, y) {
    const holds = (cell) =>
      this.surface.pen.isPointInPath(cell, x * devicePixelRatio, y * devicePixelRatio);
    return this.#arranged?.cells.findIndex(holds) ?? -1;
  }

  /**
   * `electrodes`: {label, value, text, fault, chosen}. `scale`: {range, stops, title}, a `reason`
   * if there are no values, and `moving` if they change too fast for small labels to be read.
   */
  draw(layout, electrodes, scale) {
    const { surface } = this;
    if (!surface.fit()) return;
    const { cells, points, labels, stepRem } = this.#arrange(layout);
    const colours = shades(scale.stops);
    const shadeOf = linear(scale.range, [0, SHADES - 1]);
    surface.clear();
    const inks = electrodes.map(({ value, fault }, index) => {
      const shade = fault ? undefined : colours[Math.round(clamp(shadeOf(value), 0, SHADES - 1))];
      surface.pen.fillStyle = shade?.fill ?? (fault ? theme().panel : theme().grid);
      surface.pen.fill(cells[index]);
      return fault ? theme().ink : (shade?.ink ?? theme().muted);
    });
    electrodes.forEach((electrode, index) => {
      this.#annotate(electrode, points[index], inks[index], stepRem, scale.moving);
      if (electrode.fault) this.#outline(cells[index], theme().muted, 1);
    });
    const chosen = cells[electrodes.findIndex((electrode) => electrode.chosen)];
    if (chosen) {
      this.#outline(chosen, theme().panel, 7);
      this.#outline(chosen, theme().ink, 3);
    }
    for (const { text, at } of labels) {
      surface.text(text, ...at, { align: "center", size: 1.1, bold: true });
    }
    this.#drawLegend(scale, colours);
  }

  #outline(cell, strokeStyle, lineWidth) {
    Object.assign(this.surface.pen, { strokeStyle, lineWidth });
    this.surface.pen.stroke(cell);
  }

  #annotate({ label, text, fault }, [x, y], colour, stepRem, moving) {
    const { rem } = theme();
    const write = (words, down, style) =>
      this.surface.text(words, x, y + down * rem, { align: "center", colour, ...style });
    if (stepRem >= VALUED_REM) {
      write(label, -0.8, { size: 1.1, bold: true });
      write(fault ? `✕ ${fault}` : text, 0.8, { size: fault ? 0.9 : 1.4 });
    } else if (fault) {
      write("✕", 0, { size: 0.5 * stepRem, bold: true });
    } else if (stepRem >= LABELLED_REM && !moving) {
      write(label, 0, { size: 0.7 });
    }
  }

  #drawLegend({ range, title, reason }, colours) {
    const { surface } = this;
    const { rem, ink } = theme();
    const top = surface.height - (LEGEND_REM - 1.4) * rem;
    const heading = { align: "center", colour: ink, size: reason ? 1.2 : 0.95 };
    surface.text(
      reason ? `${title}: ${reason}` : title,
      surface.width / 2,
      top - 0.7 * rem,
      heading,
    );
    if (reason) return;
    const width = Math.min(26 * rem, surface.width - 3 * rem);
    const left = (surface.width - width) / 2;
    colours.forEach(({ fill }, n) => {
      surface.box(left + (n * width) / SHADES, top, width / SHADES + 1, 0.7 * rem, fill);
    });
    const x = linear(range, [left, left + width]);
    for (const { value, text } of ticks(range, 7)) {
      surface.box(x(value), top + 0.7 * rem, 1, 0.2 * rem, ink);
      surface.text(text, x(value), top + 1.5 * rem, { align: "center" });
    }
  }

  /** Fit a flat layout to the canvas, unless that has been done. */
  #arrange(layout) {
    const { width, height } = this.surface;
    const known = this.#arranged;
    if (known?.layout === layout && known.width === width && known.height === height) return known;

    const { rem } = theme();
    const step = spacing(layout.points);
    const shape = layout.cell.map((corner) => corner.map((value) => value * step));
    const reach = Math.max(...shape.flat());
    const all = [...layout.points, ...layout.labels.map(({ x, y }) => [x, y])];
    const ends = [0, 1].map((axis) => extent(all.map((point) => point[axis])));
    const room = [width, height - LEGEND_REM * rem];
    const fitting = ends.map(([low, high], axis) => (room[axis] - rem) / (high - low + 2 * reach));
    const zoom = Math.min(...fitting, (LARGEST_SPACING_REM * rem) / step);
    const zooms = [zoom, layout.stretches ? Math.min(fitting[1], MOST_STRETCH * zoom) : zoom];
    const place = (point) =>
      point.map((value, axis) => room[axis] / 2 + zooms[axis] * (value - mean(ends[axis])));
    const points = layout.points.map(place);
    this.#arranged = {
      layout,
      width,
      height,
      points,
      stepRem: (zoom * step) / rem,
      cells: layout.points.map((own, index) =>
        inset(cellOf(own, layout.points, shape).map(place), points[index]),
      ),
      labels: layout.labels.map(({ text, x, y }) => ({ text, at: place([x, y]) })),
    };
    return this.#arranged;
  }
}
