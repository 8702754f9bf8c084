// Values between electrodes, by Sibson's natural neighbours. The field is smooth and never leaves
// the range of the electrodes around it, so it shows no extreme that was not measured.

import { extent, mean } from "../numbers.js";
import { area, disc, distance, hull, movedTo, nearerPart, square } from "./polygons.js";
import { spacing } from "./projection.js";

const NODES = 5000;
// The map reaches this many electrode spacings beyond its outermost electrodes.
const RIM = 0.5;
// Natural neighbours are sought among this many of the nearest electrodes.
const CANDIDATES = 32;
const RELAXATIONS = 30;

function nearestFirst(sites, at) {
  const ranked = sites.map((site) => ({ site, away: distance(site.at, at) }));
  return ranked.sort((a, b) => a.away - b.away);
}

/** Each neighbour of `at` among `sites`, with the share of a new cell there that it would lose. */
function naturalNeighbours(at, sites, reach) {
  const ranked = nearestFirst(sites, at);
  let cell = movedTo(at, square(reach + ranked[0].away));
  const near = [];
  for (const { site, away } of ranked) {
    // Neither this one nor any further can cut the cell.
    if (cell.every((corner) => 2 * distance(corner, at) < away)) break;
    cell = nearerPart(cell, at, site.at);
    near.push(site);
  }
  const touches = (site) => cell.some((p) => distance(p, site.at) < 1.000001 * distance(p, at));
  const touching = near.filter(touches);
  const lost = touching.map((own) =>
    area(touching.reduce((part, o) => (o === own ? part : nearerPart(part, own.at, o.at)), cell)),
  );
  const total = lost.reduce((sum, one) => sum + one, 0);
  if (!(total > 0)) return [[near[0].index, 1]];
  return touching.map((site, n) => [site.index, lost[n] / total]);
}

/** The ground that the electrodes `placed` cover. */
export function outlineOf({ points, placed }) {
  const own = placed.map((index) => points[index]);
  const rim = disc(RIM * spacing(own));
  return hull(own.flatMap((point) => movedTo(point, rim)));
}

export class Field {
  #sites;
  #reach;
  #neighbours = new Map();
  // For each node, where its electrodes and their weights end in the two lists.
  #ends;
  #electrodes;
  #weights;

  /** Prepare a grid over the electrodes `placed` of a flat layout. That is the slow part. */
  constructor({ points, placed, period }) {
    this.outline = outlineOf({ points, placed });
    this.#reach = 1.5 * spacing(placed.map((index) => points[index]));
    // An unrolled torso goes on across its cut.
    this.#sites = (period ? [0, -period, period] : [0]).flatMap((shift) =>
      placed.map((index) => ({ index, at: [points[index][0] + shift, points[index][1]] })),
    );
    this.placed = placed;
    this.#layGrid();
    this.#weigh();
  }

  /** Two nodes wider than the outline, so that contours close out of sight. */
  #layGrid() {
    const [across, down] = [0, 1].map((axis) => extent(this.outline.map((point) => point[axis])));
    const [width, height] = [across[1] - across[0], down[1] - down[0]];
    const pitch = Math.sqrt((width * height) / NODES);
    const [columns, rows] = [width, height].map((length) => Math.ceil(length / pitch) + 5);
    const [left, top] = [across[0] - 2 * pitch, down[0] - 2 * pitch];
    this.grid = { left, top, pitch, columns, rows, values: new Float64Array(columns * rows) };
  }

  #weigh() {
    const { left, top, pitch, columns, rows } = this.grid;
    const [ends, electrodes, weights] = [[], [], []];
    for (let row = 0; row < rows; row++) {
      let near, sortedAt;
      for (let column = 0; column < columns; column++) {
        const at = [left + column * pitch, top + row * pitch];
        // Ranking every electrode for every node would take seconds.
        if (!near || distance(at, sortedAt) > this.#reach) {
          const ranked = nearestFirst(this.#sites, at);
          [near, sortedAt] = [ranked.slice(0, CANDIDATES).map(({ site }) => site), at];
        }
        for (const [index, weight] of naturalNeighbours(at, near, this.#reach)) {
          electrodes.push(index);
          weights.push(weight);
        }
        ends.push(weights.length);
      }
    }
    this.#ends = Uint32Array.from(ends);
    this.#electrodes = Uint16Array.from(electrodes);
    this.#weights = Float64Array.from(weights);
  }

  #neighboursOf(index) {
    if (!this.#neighbours.has(index)) {
      const { at } = this.#sites.find((site) => site.index === index);
      const others = this.#sites.filter((site) => site.index !== index);
      this.#neighbours.set(index, naturalNeighbours(at, others, this.#reach));
    }
    return this.#neighbours.get(index);
  }

  /**
   * Fill the grid from each electrode's value. One without a value takes its neighbours'; returns
   * those with no measured neighbour either, where the map must stay blank.
   */
  fill(measured) {
    const has = (index) => Number.isFinite(measured[index]);
    const [known, missing] = [this.placed.filter(has), this.placed.filter((index) => !has(index))];
    const values = Float64Array.from(measured);
    const usual = mean(known.map((index) => measured[index]));
    for (const index of missing) values[index] = usual;
    for (let pass = 0; pass < RELAXATIONS; pass++) {
      for (const index of missing) {
        values[index] = this.#neighboursOf(index).reduce((sum, [n, w]) => sum + w * values[n], 0);
      }
    }
    const [ends, electrodes, weights] = [this.#ends, this.#electrodes, this.#weights];
    for (let node = 0, n = 0; node < ends.length; node++) {
      let sum = 0;
      for (; n < ends[node]; n++) sum += weights[n] * values[electrodes[n]];
      this.grid.values[node] = sum;
    }
    return missing.filter((index) => !this.#neighboursOf(index).some(([n]) => has(n)));
  }
}
