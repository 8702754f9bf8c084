// Flattening electrodes onto the page. A flat layout has `points` ([x, y] for each electrode,
// y downwards, in any unit), `labels` ({text, x, y}), and `cell`: the ground that an electrode
// covers where it has no neighbour, as a polygon in electrode spacings. `placed` lists the
// electrodes that lie where they are on the body, and `period` is the way once round a torso.

import { clamp, extent, mean, quantiles } from "../numbers.js";
import { disc, square } from "./polygons.js";

// Fewer positions than this say nothing about a shape.
const FEWEST_PLACED = 6;
const GRID_ASPECT = 1.7;
const DIRECTIONS_TRIED = 400;
const GOLDEN_ANGLE = Math.PI * (3 - Math.sqrt(5));

const dot = (a, b) => a[0] * b[0] + a[1] * b[1] + a[2] * b[2];
const cross = (a, b) =>
  [0, 1, 2].map((n) => a[(n + 1) % 3] * b[(n + 2) % 3] - a[(n + 2) % 3] * b[(n + 1) % 3]);
const unit = (a) => a.map((value) => value / (Math.hypot(...a) || 1));

/** The usual distance from a point to its nearest neighbour. */
export function spacing(points) {
  const nearest = points.map(([x, y]) => {
    const distances = points.map(([u, v]) => Math.hypot(x - u, y - v));
    return Math.min(...distances.filter((distance) => distance > 1e-6));
  });
  return quantiles(nearest, 0.75)[0] || 1;
}

/** The torso cut under the right arm and unrolled: the front, then the back. */
function unroll(electrodes) {
  const positions = electrodes.map((electrode) => electrode.position_mm);
  const [across, deep, tall] = [0, 1, 2].map((axis) => extent(positions.map((p) => p[axis])));
  const half = (ends) => (ends[1] - ends[0]) / 2 || 1;
  const radius = (half(across) + half(deep)) / 2;
  const points = positions.map(([x, y, z]) => {
    const [leftward, backward] = [(x - mean(across)) / half(across), (y - mean(deep)) / half(deep)];
    const turn = Math.atan2(-backward, -leftward);
    // The tolerance keeps a column that lies on the cut in one piece.
    return [radius * (turn < -0.02 ? turn + 2 * Math.PI : turn), -z];
  });
  const y = -tall[1] - 1.5 * spacing(points);
  const names = ["Right", "Front", "Left", "Back"];
  const labels = names.map((text, n) => ({ text, x: (radius * n * Math.PI) / 2, y }));
  return { points, labels, cell: square(0.9), stretches: true, period: 2 * Math.PI * radius };
}

/** The direction, from the middle, that lies furthest from any electrode: a sock's open end. */
function opening(directions) {
  let best = { nearness: Infinity };
  for (let n = 0; n < DIRECTIONS_TRIED; n++) {
    const z = 1 - (2 * n + 1) / DIRECTIONS_TRIED;
    const ring = Math.sqrt(1 - z * z);
    const tried = [ring * Math.cos(n * GOLDEN_ANGLE), ring * Math.sin(n * GOLDEN_ANGLE), z];
    const nearness = Math.max(...directions.map((direction) => dot(direction, tried)));
    if (nearness < best.nearness) best = { nearness, tried };
  }
  return best.tried;
}

/** A sock seen from its apex, which is in the middle; the base is the rim, and the front is up. */
function bullseye(electrodes) {
  const positions = electrodes.map((electrode) => electrode.position_mm);
  const middle = [0, 1, 2].map((axis) => mean(positions.map((p) => p[axis])));
  const directions = positions.map((p) => unit(p.map((value, axis) => value - middle[axis])));
  const base = opening(directions);
  const right = unit(cross([0, 1, 0.01], base));
  const down = cross(base, right);
  const points = directions.map((direction) => {
    const fromApex = Math.acos(clamp(-dot(direction, base), -1, 1));
    const turn = Math.atan2(dot(direction, down), dot(direction, right));
    return [fromApex * Math.cos(turn), fromApex * Math.sin(turn)];
  });
  const rim = Math.max(...points.map((point) => Math.hypot(...point))) + 2.2 * spacing(points);
  const labels = Object.entries({ left: "LV", right: "RV" }).flatMap(([side, text]) => {
    const own = points.filter((_, index) => electrodes[index].side === side);
    const turn = Math.atan2(mean(own.map(([, y]) => y)), mean(own.map(([x]) => x)));
    return own.length ? { text, x: rim * Math.cos(turn), y: rim * Math.sin(turn) } : [];
  });
  return { points, labels, cell: disc(1.2) };
}

function grid(count, columns, [left, top], step) {
  return Array.from({ length: count }, (_, n) => [
    left + (n % columns) * step,
    top + Math.floor(n / columns) * step,
  ]);
}

/** Project the electrodes that pass `isPlaced`; the rest go in a grid, below any others. */
function flatten(electrodes, isPlaced, project) {
  const placed = electrodes.filter(isPlaced);
  if (placed.length < FEWEST_PLACED) {
    const columns = Math.min(
      electrodes.length,
      Math.round(Math.sqrt(electrodes.length * GRID_ASPECT)),
    );
    return {
      points: grid(electrodes.length, columns, [0, 0], 1),
      labels: [],
      cell: square(0.5),
      placed: [],
    };
  }
  const layout = project(placed);
  const { points, labels } = layout;
  const step = spacing(points);
  const [left, right] = extent(points.map(([x]) => x));
  const bottom = Math.max(...points.map(([, y]) => y), ...labels.map(({ y }) => y));
  const columns = Math.floor((right - left) / step) + 1;
  const others = grid(
    electrodes.length - placed.length,
    columns,
    [left, bottom + 2.6 * step],
    step,
  );
  return {
    ...layout,
    placed: [...electrodes.keys()].filter((index) => isPlaced(electrodes[index])),
    points: electrodes.map((e) => (isPlaced(e) ? points : others).shift()),
  };
}

export function flattenTorso(electrodes) {
  return flatten(electrodes, (electrode) => electrode.position_mm, unroll);
}

export function flattenSock(electrodes) {
  return flatten(electrodes, (e) => e.position_mm && e.group === "sock", bullseye);
}
