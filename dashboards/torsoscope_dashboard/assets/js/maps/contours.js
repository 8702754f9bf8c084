// Contours of a grid of values, by marching squares.

const [TOP, RIGHT, BOTTOM, LEFT] = [0, 1, 2, 3];
// For each pattern of corners at or above the level (top left 1, top right 2, bottom right 4,
// bottom left 8): the sides by which a contour enters and leaves, with the high ground on its right.
// prettier-ignore
const CROSSINGS = [
  [], [TOP, LEFT], [RIGHT, TOP], [RIGHT, LEFT],
  [BOTTOM, RIGHT], [TOP, LEFT, BOTTOM, RIGHT], [BOTTOM, TOP], [BOTTOM, LEFT],
  [LEFT, BOTTOM], [TOP, BOTTOM], [RIGHT, TOP, LEFT, BOTTOM], [RIGHT, BOTTOM],
  [LEFT, RIGHT], [TOP, RIGHT], [LEFT, TOP], [],
];

/**
 * For each of the rising `levels`, the closed rings of [x, y] around the ground at or above it.
 * The grid's outermost nodes count as lower than every level.
 */
export function contours(grid, levels) {
  const { columns, rows, values } = grid;
  // How many levels each node reaches.
  const reached = new Uint8Array(values.length);
  for (let row = 1; row < rows - 1; row++) {
    let count = 0;
    for (let node = row * columns + 1; node < (row + 1) * columns - 1; node++) {
      while (count > 0 && !(values[node] >= levels[count - 1])) count--;
      while (values[node] >= levels[count]) count++;
      reached[node] = count;
    }
  }
  // A side is numbered twice its first node, plus one if it runs downwards.
  const sides = [0, 3, 2 * columns, 1];
  const links = levels.map(() => new Map());
  for (let node = 0; node < (rows - 1) * columns - 1; node++) {
    const a = reached[node];
    const b = reached[node + 1];
    const c = reached[node + columns + 1];
    const d = reached[node + columns];
    for (let n = Math.min(a, b, c, d); n < Math.max(a, b, c, d); n++) {
      const path = CROSSINGS[+(a > n) + 2 * +(b > n) + 4 * +(c > n) + 8 * +(d > n)];
      for (let k = 0; k < path.length; k += 2) {
        links[n].set(2 * node + sides[path[k]], 2 * node + sides[path[k + 1]]);
      }
    }
  }
  return levels.map((level, n) => rings(links[n], (side) => crossing(grid, side, level)));
}

function crossing({ left, top, pitch, columns, values }, side, level) {
  const [node, down] = [side >> 1, side & 1];
  const [from, to] = [values[node], values[node + (down ? columns : 1)]];
  const share = Math.min(1, Math.max(0, (level - from) / (to - from) || 0));
  return [
    left + pitch * ((node % columns) + (down ? 0 : share)),
    top + pitch * (Math.floor(node / columns) + (down ? share : 0)),
  ];
}

function rings(links, pointOn) {
  const found = [];
  for (let side of links.keys()) {
    const ring = [];
    while (links.has(side)) {
      const next = links.get(side);
      ring.push(pointOn(side));
      links.delete(side);
      side = next;
    }
    found.push(ring);
  }
  return found;
}
