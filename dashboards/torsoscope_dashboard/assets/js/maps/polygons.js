// Convex polygons, each a list of [x, y].

const DISC_CORNERS = 16;

export function distance(a, b) {
  return Math.sqrt((a[0] - b[0]) ** 2 + (a[1] - b[1]) ** 2);
}

/** Around the origin, as is `disc`. */
export function square(half) {
  return [
    [-half, -half],
    [half, -half],
    [half, half],
    [-half, half],
  ];
}

export function disc(radius) {
  const turns = Array.from({ length: DISC_CORNERS }, (_, n) => (2 * Math.PI * n) / DISC_CORNERS);
  return turns.map((turn) => [radius * Math.cos(turn), radius * Math.sin(turn)]);
}

export function movedTo([x, y], polygon) {
  return polygon.map(([dx, dy]) => [x + dx, y + dy]);
}

/** The part of `polygon` that is nearer to `own` than to `other`. */
export function nearerPart(polygon, own, other) {
  const [dx, dy] = [other[0] - own[0], other[1] - own[1]];
  const limit = (own[0] + dx / 2) * dx + (own[1] + dy / 2) * dy;
  const part = [];
  for (let n = 0; n < polygon.length; n++) {
    const from = polygon[n];
    const to = polygon[(n + 1) % polygon.length];
    const a = from[0] * dx + from[1] * dy - limit;
    const b = to[0] * dx + to[1] * dy - limit;
    if (a <= 0) part.push(from);
    if (a * b < 0) {
      const share = a / (a - b);
      part.push([from[0] + (to[0] - from[0]) * share, from[1] + (to[1] - from[1]) * share]);
    }
  }
  return part;
}

/** The part of `shape`, a polygon around the point `own`, that is nearest to that point. */
export function cellOf(own, points, shape) {
  const furthest = 2 * Math.hypot(...shape[0]);
  const near = points.filter((point) => point !== own && distance(point, own) < furthest);
  return near.reduce((part, other) => nearerPart(part, own, other), movedTo(own, shape));
}

export function area(polygon) {
  let twice = 0;
  for (let n = 0; n < polygon.length; n++) {
    const to = polygon[(n + 1) % polygon.length];
    twice += polygon[n][0] * to[1] - to[0] * polygon[n][1];
  }
  return Math.abs(twice) / 2;
}

/** The convex hull, by Andrew's monotone chain. */
export function hull(points) {
  const sorted = points.toSorted((a, b) => a[0] - b[0] || a[1] - b[1]);
  const turn = (a, b, c) => (b[0] - a[0]) * (c[1] - a[1]) - (b[1] - a[1]) * (c[0] - a[0]);
  const half = (ordered) => {
    const chain = [];
    for (const point of ordered) {
      while (chain.length > 1 && turn(chain.at(-2), chain.at(-1), point) <= 0) chain.pop();
      chain.push(point);
    }
    return chain.slice(0, -1);
  };
  return [...half(sorted), ...half(sorted.toReversed())];
}

export function tracePolygon(pen, polygon) {
  polygon.forEach(([x, y], n) => (n ? pen.lineTo(x, y) : pen.moveTo(x, y)));
  pen.closePath();
}
