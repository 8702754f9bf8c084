// The baselines that hold, and each marker's value in them.

const UNSTIMULATED = ["normal", "unknown"];

/** Between other kinds of beat, activation would make a change, and not a drug. */
export function comparable(kind, other) {
  return kind === other || [kind, other].every((one) => UNSTIMULATED.includes(one));
}

/** The `baseline` events that were not undone. An undoing has the time of its baseline. */
export function standing(events) {
  const undoneS = events.filter(({ kind }) => kind === "baseline_undone").map(({ t_s }) => t_s);
  return events.filter(
    ({ kind, t_s }) => kind === "baseline" && !undoneS.some((s) => Math.abs(s - t_s) < 1e-3),
  );
}

/** Update each marker's {value, kind} in the baseline from a beat, which carries its change. */
export function noteBaselines(baselines, beat, markers) {
  for (const { column } of markers) {
    if (beat[column] == null) continue;
    const change = beat[`change_${column}`];
    if (change != null) baselines.set(column, { value: beat[column] - change, kind: beat.kind });
    // A beat of another kind has no change, though the baseline holds.
    else if (comparable(beat.kind, baselines.get(column)?.kind)) baselines.delete(column);
  }
}
