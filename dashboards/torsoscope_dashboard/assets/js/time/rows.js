// Windows, beats and events for a stretch of time: the tables' rows, then any newer messages.

import { ask } from "../commands.js";
import { redraw } from "../redraw.js";
import { between, store } from "../store.js";
import { isHeld } from "./cursor.js";
import { AGAIN_MS, overview, revision } from "./record.js";
import { runSpan } from "./run.js";

const TABLES = { window: "windows", beat: "beats", event: "events" };
// A stretch is read with as much again on either side, so that scrolling seldom waits.
const MOST_ROWS = 4000;
// A thinned stretch is too coarse for a view this many times shorter.
const COARSEST = 3.5;
const KEPT_STRETCHES = 8;

// The newest first.
let stretches = [];
let reading = false;
let failedMs = -Infinity;

async function read(startS, endS, columns) {
  if (reading || performance.now() - failedMs < AGAIN_MS) return;
  const { folder, end_s: reachS } = overview();
  const stretch = { startS, endS, columns, folder, revision: revision(), reachS };
  reading = true;
  const answer = await ask({
    command: "rows",
    start_s: startS,
    end_s: endS,
    most: MOST_ROWS,
    columns,
  });
  reading = false;
  if (!answer.ok) return void (failedMs = performance.now());
  const thinned = Object.values(answer.thinned).some(Boolean);
  stretches = [{ ...stretch, answer, thinned }, ...stretches].slice(0, KEPT_STRETCHES);
  redraw();
}

/** The best stretch at hand; a better one is asked for if need be. */
function stretchFor(startS, endS, columns) {
  const spanS = endS - startS;
  // Rows from before a correction will do until better ones come, but never another heart's.
  stretches = stretches.filter(({ folder }) => folder === overview().folder);
  const usable = stretches.filter((one) => columns.every((column) => one.columns.includes(column)));
  const covering = usable.filter((one) => one.startS <= startS && one.endS >= endS);
  const good = covering.find(
    (one) =>
      one.revision === revision() &&
      one.reachS >= Math.min(endS, overview().end_s) &&
      !(one.thinned && one.endS - one.startS > COARSEST * spanS),
  );
  if (!good) read(startS - spanS, endS + spanS, columns);
  return good ?? covering[0] ?? usable[0];
}

const usesTables = () => overview() && (isHeld() || store.status?.replay);

/** The rows of each table from `startS` to `endS`, with the markers `columns`; maybe thinned. */
export function rowsBetween(startS, endS, columns = []) {
  const answer = usesTables() ? stretchFor(startS, endS, columns)?.answer : null;
  const rowsOf = ([table, key]) => {
    const stored = answer?.[key] ?? [];
    const lastS = stored.at(-1)?.t_s ?? -Infinity;
    const newer = store.tables[table].between(startS, endS).filter(({ t_s }) => t_s > lastS);
    return [table, [...between(stored, startS, endS), ...newer]];
  };
  return Object.fromEntries(Object.entries(TABLES).map(rowsOf));
}

/** Every row of `tables` from `startS` to `endS`, in order of time and not thinned. */
export async function everyRow(tables, startS, endS, columns) {
  const request = {
    command: "rows",
    start_s: startS,
    end_s: Math.min(endS, runSpan()[1]),
    most: 0,
    columns,
  };
  const answer = overview() ? await ask(request) : null;
  if (answer && !answer.ok) throw new Error(answer.error);
  return tables
    .flatMap((table) => answer?.[TABLES[table]] ?? store.tables[table].rows)
    .filter(({ t_s }) => t_s >= startS && t_s <= endS)
    .sort((a, b) => a.t_s - b.t_s);
}
