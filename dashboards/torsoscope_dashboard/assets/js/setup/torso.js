// The electrodes as they will lie on the map, to be clicked.

import { svgElement } from "../dom.js";
import { flattenTorso, spacing } from "../maps/projection.js";
import { extent } from "../numbers.js";

// In electrode spacings.
const RADIUS = 0.46;
const MARGIN = 0.8;
// A few electrodes are not blown up to fill the picture.
const FEWEST_ACROSS = 20;
const SQUEEZES = [0.65, 0.8];

const closest = (points) =>
  Math.min(
    ...points.map(([x, y], n) =>
      Math.min(...points.slice(0, n).map(([u, v]) => Math.hypot(x - u, y - v))),
    ),
  );

/** Rows that lie far apart are drawn closer, which leaves the labels larger. */
function squeezed(points) {
  const least = 0.99 * Math.min(1, closest(points));
  return SQUEEZES.find((by) => closest(points.map(([x, y]) => [x, by * y])) >= least) ?? 1;
}

/** `roles` gives a label for each of RA to V6. */
export function torsoPicture(electrodes, roles, onClick) {
  const layout = flattenTorso(electrodes);
  const step = electrodes.length > 1 ? spacing(layout.points) : 1;
  const spaced = layout.points.map((point) => point.map((value) => value / step));
  const by = squeezed(spaced);
  const points = spaced.map(([x, y]) => [x, by * y]);
  const above = Math.min(...points.map(([, y]) => y)) - 1.1;
  const labels = layout.labels.map(({ text, x }) => ({ text, x: x / step, y: above }));
  const [left, right] = extent([...points.map(([x]) => x), ...labels.map(({ x }) => x)]);
  const [top, bottom] = extent([...points.map(([, y]) => y), ...labels.map(({ y }) => y)]);
  const width = Math.max(right - left + 2 * MARGIN, FEWEST_ACROSS);
  const box = [(left + right - width) / 2, top - MARGIN, width, bottom - top + 2 * MARGIN];
  const roleOf = new Map(Object.entries(roles).map(([role, label]) => [label, role]));

  const drawn = electrodes.map(({ label, side }, n) => {
    const role = roleOf.get(label);
    const text = role ?? label;
    const size = role ? 0.5 : Math.min(0.36, 1.3 / text.length);
    const made = svgElement(
      "g",
      {
        class: `electrode ${side} ${role ? "assigned" : ""}`,
        transform: `translate(${points[n].join(" ")})`,
        "data-testid": "electrode",
        "data-label": label,
      },
      svgElement("title", {}, [label, role, side].filter(Boolean).join(" · ")),
      svgElement("circle", { r: role ? 1.15 * RADIUS : RADIUS }),
      // Scaled, since browsers enlarge very small type.
      svgElement("text", { transform: `scale(${size / 20})` }, text),
    );
    made.addEventListener("click", () => onClick(label));
    return made;
  });
  const names = labels.map(({ text, x, y }) =>
    svgElement("text", { class: "aspect", transform: `translate(${x} ${y}) scale(0.028)` }, text),
  );
  const attributes = { viewBox: box.join(" "), role: "img", "aria-label": "The electrodes" };
  return svgElement("svg", attributes, ...names, ...drawn);
}
