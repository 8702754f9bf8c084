// A stack of trends as a figure, and as data.

import { theme } from "../charts/canvas.js";
import { drawTimeline, period } from "../charts/timeline.js";
import { Trend } from "../charts/trend.js";
import { isDoubtful, labelWithUnit, thresholdOf, twinNames } from "../markers.js";
import { everyRow } from "../time/rows.js";
import { cellsOf } from "./csv.js";

const HEIGHTS_PX = { title: 22, trend: 90, timeline: 46, legend: 24 };
const BESIDE = { window: ["rhythm"], beat: ["beat", "kind", "t_end_confidence"] };

function drawLegend(surface, time, groups) {
  const { rem, first, second, paced, muted, warning, alarm, disorganized } = theme();
  const markers = groups.flat();
  const twins = groups.some((group) => group.length > 1);
  const inVf = time.rhythms.some(({ rhythm }) => rhythm === "vf");
  const windows = markers.some(({ table }) => table === "window");
  const stimuli = time.events.some(({ kind }) => kind === "stimulus");
  const has = (kind) =>
    markers.some(({ table }) => table === "beat") &&
    time.stretches.beat.flat().some((beat) => beat.kind === kind);
  // Whether it is shown, its words, its colour, and its swatch's width and height.
  const keys = [
    [twins, twinNames()[0], first, 14, 2],
    [twins, twinNames()[1], second, 14, 2],
    [windows, "each window", first, 14, 0.6],
    [windows && inVf, "4 s mean in VF", first, 14, 2.5],
    [inVf && markers.some(thresholdOf), "disorganized side", disorganized, 14, 9, 0.3],
    [has("paced"), "sinus", first, 14, 2],
    [has("paced"), "paced", paced, 14, 2],
    [has("premature"), "premature", muted, 3, 3],
    [time.stretches.beat.flat().some(isDoubtful), "doubtful T end", warning, 2, 5],
    [stimuli, "stimulus", first, 2, 9],
    [inVf, "VF onset", alarm, 1, 12],
  ];
  let x = time.left;
  for (const [, words, colour, width, height, alpha] of keys.filter(([wanted]) => wanted)) {
    surface.box(x, rem - height / 2, width, height, colour, alpha);
    surface.text(words, x + width + 4, rem);
    x += width + surface.textWidth(words, {}) + 1.3 * rem;
  }
}

/** Windows and beats share one table, in order of time; each leaves the other's columns empty. */
async function data(markers, startS, endS) {
  const tables = [...new Set(markers.map(({ table }) => table))];
  const rows = await everyRow(
    tables,
    startS,
    endS,
    markers.map(({ column }) => column),
  );
  const changes = markers.map(({ column }) => `change_${column}`);
  const columns = [
    "t_s",
    ...tables.flatMap((table) => BESIDE[table]),
    ...markers.map(({ column }) => column),
    ...changes.filter((column) => rows.some((row) => row[column] != null)),
  ];
  return cellsOf(rows, columns);
}

/** `groups`: each marker with its twin. `options` are those of `Trend.draw`. */
export function trendsFigure(name, groups, { startS, endS }, options = {}) {
  const { title, trend, timeline, legend } = HEIGHTS_PX;
  const bottom = groups.length * (title + trend);
  return {
    name,
    height: bottom + timeline + legend,
    draw(sheet) {
      const time = period(startS, endS, sheet.width, groups.flat());
      groups.forEach((markers, n) => {
        const top = n * (title + trend);
        const words = labelWithUnit(markers[0]) + (options.asChange ? ", from baseline" : "");
        sheet.part(top, title).text(words, time.left, 0.6 * title, { size: 0.95, bold: true });
        const surface = sheet.part(top + title, trend);
        new Trend(surface, markers).draw(time, options);
        surface.line(time.left, 0, time.left, trend, { colour: theme().rule });
      });
      drawTimeline(sheet.part(bottom, timeline), time);
      drawLegend(sheet.part(bottom + timeline), time, groups);
    },
    data: () => data(groups.flat(), startS, endS),
  };
}
