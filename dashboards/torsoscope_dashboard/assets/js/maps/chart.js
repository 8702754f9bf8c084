// A map of electrodes: contours through their values, or each one's own cell with nothing
// interpolated. Either way every electrode is shown, and so is every lead that is left out.

import { theme } from "../charts/canvas.js";
import { extent, mean } from "../numbers.js";
import { contours } from "./contours.js";
import { Field, outlineOf } from "./field.js";
import { cellOf, distance, tracePolygon } from "./polygons.js";
import { spacing } from "./projection.js";
import { LEGEND_REM, Scale } from "./scale.js";

const LARGEST_SPACING_REM = 11;
// An unrolled torso is long and low, and may be made this much taller to fill its panel.
const MOST_STRETCH = 1.6;
// Leaves a hairline between cells.
const INSET = 0.025;
// Cells are labelled once they are this large, and given their value once they are that large.
const LABELLED_REM = 2.1;
const VALUED_REM = 4.5;

const fields = new WeakMap();

function fieldOf(layout) {
  if (!fields.has(layout)) fields.set(layout, new Field(layout));
  return fields.get(layout);
}

export class MapChart {
  #arranged = null;

  constructor(surface) {
    this.surface = surface;
  }

  /** The index of the electrode at a point, or -1. */
  indexAt(x, y) {
    if (!this.#arranged) return -1;
    const away = this.#arranged.points.map((point) => distance(point, [x, y]));
    const least = Math.min(...away);
    return least < 1.5 * this.#arranged.stepRem * theme().rem ? away.indexOf(least) : -1;
  }

  /**
   * `electrodes`: {label, value, text, fault, chosen}. `look`: {range, signed, title, unit,
   * interpolated}, a `reason` if there are no values, and `moving` if they change too fast to read.
   */
  draw(layout, electrodes, look) {
    const { surface } = this;
    if (!surface.fit()) return;
    const { cells, points, labels, stepRem } = this.#arrange(layout);
    const { rem, ink, panel, grid, muted } = theme();
    const scale = new Scale(look.range, look.signed);
    const values = electrodes.map(({ value, fault }) => (fault ? NaN : value));
    const smooth = look.interpolated && layout.placed.some((n) => Number.isFinite(values[n]));
    const inField = new Set(look.interpolated ? layout.placed : []);
    surface.clear();
    if (smooth) this.#drawField(fieldOf(layout), values, scale, look.moving);
    else if (inField.size) {
      surface.fill(grid, (pen) => tracePolygon(pen, this.#arranged.outline));
    }
    electrodes.forEach((electrode, index) => {
      const band = scale.bandOf(values[index]);
      if (inField.has(index)) return this.#drawElectrode(electrode, points[index], band);
      const trace = (pen) => tracePolygon(pen, cells[index]);
      surface.fill(band?.fill ?? (electrode.fault ? panel : grid), trace);
      if (electrode.fault) surface.stroke({ colour: muted }, trace);
      const colour = electrode.fault ? ink : (band?.ink ?? muted);
      this.#annotate(electrode, points[index], colour, stepRem, look.moving);
    });
    const chosen = points[electrodes.findIndex((electrode) => electrode.chosen)];
    if (chosen) {
      const index = points.indexOf(chosen);
      const trace = (pen) =>
        inField.has(index)
          ? pen.arc(...chosen, 0.55 * rem, 0, 2 * Math.PI)
          : tracePolygon(pen, cells[index]);
      surface.stroke({ colour: panel, width: 5 }, trace);
      surface.stroke({ colour: ink, width: 2.5 }, trace);
    }
    for (const { text, at } of labels) {
      surface.text(text, ...at, { align: "center", size: 1.1, bold: true });
    }
    const facts = smooth ? this.#markExtrema(electrodes, layout.placed, scale, look) : "";
    this.#drawLegend(look, scale, facts);
  }

  #drawField(field, values, scale, moving) {
    const { surface } = this;
    const { place, cells, outline } = this.#arranged;
    const unknown = field.fill(values);
    const rings = contours(field.grid, scale.levels).map((own) => own.map((r) => r.map(place)));
    const traceOf = (polygons) => (pen) => polygons.forEach((one) => tracePolygon(pen, one));
    const paint = () => {
      scale.bands.forEach(({ fill }, n) => {
        const edges = [...(n ? rings[n - 1] : [outline]), ...(rings[n] ?? [])];
        if (edges.length) surface.fill(fill, traceOf(edges));
      });
      scale.levels.forEach((level, n) => {
        if (!rings[n].length) return;
        // As in the field's own figures: negative contours are dashed, and the zero line is bold.
        const style =
          scale.signed && level === 0
            ? { colour: theme().ink, width: 2 }
            : { colour: scale.bands[n].ink, alpha: 0.5, dash: level < 0 && !moving ? [4, 3] : [] };
        surface.stroke(style, traceOf(rings[n]));
      });
      if (unknown.length) surface.fill(theme().grid, traceOf(unknown.map((n) => cells[n])));
    };
    // Dashes and a curved clip would take much of a frame, so a moving map is masked instead.
    if (moving) {
      paint();
      surface.fill(theme().panel, (pen) => {
        pen.rect(0, 0, surface.width, surface.height);
        tracePolygon(pen, outline);
      });
    } else surface.within(traceOf([outline]), paint);
    surface.stroke({ colour: theme().rule }, traceOf([outline]));
  }

  /** A dot; hollow if it has no value, and a cross if it is left out. */
  #drawElectrode({ fault }, [x, y], band) {
    const { surface } = this;
    const { rem, ink, panel } = theme();
    if (band) return surface.box(x - 0.09 * rem, y - 0.09 * rem, 0.18 * rem, 0.18 * rem, band.ink);
    const radius = (fault ? Math.min(0.6, 0.4 * this.#arranged.stepRem) : 0.2) * rem;
    const disc = (pen) => pen.arc(x, y, radius, 0, 2 * Math.PI);
    surface.fill(panel, disc);
    if (!fault) return surface.stroke({ colour: ink }, disc);
    surface.stroke({ colour: ink, width: 2 }, (pen) => {
      for (const arm of [-0.5 * radius, 0.5 * radius]) {
        pen.moveTo(x - 0.5 * radius, y - arm);
        pen.lineTo(x + 0.5 * radius, y + arm);
      }
    });
  }

  /** Put + and − on the highest and lowest electrodes; returns them and the step in words. */
  #markExtrema(electrodes, placed, scale, { unit }) {
    const measured = placed.filter((n) => !electrodes[n].fault && !isNaN(electrodes[n].value));
    const [high, low] = [1, -1].map((sign) => {
      const beyond = (a, b) => (sign * (electrodes[b].value - electrodes[a].value) > 0 ? b : a);
      const index = measured.reduce(beyond);
      const { value, text, label } = electrodes[index];
      const [x, y] = this.#arranged.points[index];
      const [arm, colour] = [0.5 * theme().rem, scale.bandOf(value).ink];
      this.surface.box(x - arm, y - 1.5, 2 * arm, 3, colour);
      if (sign > 0) this.surface.box(x - 1.5, y - arm, 3, 2 * arm, colour);
      return `${text} at ${label}`;
    });
    return `step ${`${scale.stepText} ${unit}`.trim()} · max (+) ${high} · min (−) ${low}`;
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

  #drawLegend({ title, reason }, scale, facts) {
    const { surface } = this;
    const { rem, ink } = theme();
    const [middle, top] = [surface.width / 2, surface.height - (LEGEND_REM - 1.6) * rem];
    const heading = { align: "center", colour: ink, size: reason ? 1.2 : 0.95 };
    surface.text(reason ? `${title}: ${reason}` : title, middle, top - 1.9 * rem, heading);
    if (reason) return;
    surface.text(facts, middle, top - 0.7 * rem, { align: "center" });
    scale.drawBar(surface, top);
  }

  /** Fit a flat layout to the surface, unless that has been done. */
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
    const room = [width, height - (LEGEND_REM + 1) * rem];
    const fitting = ends.map(([low, high], axis) => (room[axis] - rem) / (high - low + 2 * reach));
    const zoom = Math.min(...fitting, (LARGEST_SPACING_REM * rem) / step);
    const zoomY = layout.stretches ? Math.min(fitting[1], MOST_STRETCH * zoom) : zoom;
    const [x0, y0] = [room[0] / 2 - zoom * mean(ends[0]), room[1] / 2 - zoomY * mean(ends[1])];
    const place = (point) => [x0 + zoom * point[0], y0 + zoomY * point[1]];
    const inset = (own) => (corner) => corner.map((value, n) => value + INSET * (own[n] - value));
    this.#arranged = {
      layout,
      width,
      height,
      place,
      outline: outlineOf(layout).map(place),
      points: layout.points.map(place),
      stepRem: (zoom * step) / rem,
      cells: layout.points.map((own) =>
        cellOf(own, layout.points, shape).map(inset(own)).map(place),
      ),
      labels: layout.labels.map(({ text, x, y }) => ({ text, at: place([x, y]) })),
    };
    return this.#arranged;
  }
}
