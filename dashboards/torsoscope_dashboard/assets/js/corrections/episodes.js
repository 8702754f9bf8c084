// Correcting episodes of VF and runs of sustained VT.

import { toast } from "../commands.js";
import { clock, roundedS } from "../numbers.js";
import { cursorS } from "../time/cursor.js";
import { arrhythmias, runSpan } from "../time/run.js";
import { canCorrect, correct } from "./desk.js";
import { choiceField, openForm, timeField } from "./form.js";

const asWritten = (...values) => Object.fromEntries(values.map((value) => [value, value]));
const INITIATIONS = asWritten("induced", "spontaneous", "unknown");
const TERMINATIONS = asWritten("shocked", "self-terminated", "interrupted", "unknown");
const VT_TERMINATIONS = { ...TERMINATIONS, paced: "by pacing", vf: "in VF" };
const MORPHOLOGIES = asWritten("monomorphic", "polymorphic");
const KINDS = { episode: "VF", tachycardia: "Sustained VT" };
const FIRST_GUESS_S = 10;

const endOf = (row) => row.end_s ?? runSpan()[1];
/** The time that names it in a correction. */
const middleOf = (row) => roundedS((row.onset_s + endOf(row)) / 2);

function fields(row) {
  return [
    timeField("onset_s", "Onset", row.onset_s),
    timeField("end_s", "End", row.end_s),
    choiceField("initiation", "It began", row.initiation, INITIATIONS),
    choiceField(
      "termination",
      "It ended",
      row.termination,
      row.kind === "tachycardia" ? VT_TERMINATIONS : TERMINATIONS,
    ),
    choiceField("morphology", "Morphology", row.morphology, MORPHOLOGIES),
  ];
}

export function editEpisode(row) {
  openForm({
    title: `${row.name}, from ${clock(row.onset_s, 1)}`,
    hint: "You can also drag its flags on the traces, or put them at the cursor with O and Shift+O.",
    kind: row.kind,
    atS: middleOf(row),
    fields: fields(row),
    reject: `Reject: it is not ${row.kind === "episode" ? "VF" : "VT"}`,
  });
}

export function addEpisode() {
  const kind = choiceField("kind", "Rhythm", "episode", KINDS);
  const onsetS = cursorS();
  openForm({
    title: "Add an episode that was missed",
    hint: "A rough end will do: its flag can be dragged afterwards.",
    kind: kind.read,
    fields: [
      kind,
      ...fields({ onset_s: onsetS, end_s: Math.min(onsetS + FIRST_GUESS_S, runSpan()[1]) }),
    ],
    shape: (values) => ({ ...values, kind: undefined }),
  });
}

const move = (row, edge, timeS) =>
  correct(row.kind, { at_s: middleOf(row), [edge]: roundedS(timeS) });

/** Put the `edge`, onset_s or end_s, of the nearest episode at the cursor. */
export function moveEdgeToCursor(edge) {
  const away = (row) => Math.max(row.onset_s - cursorS(), cursorS() - endOf(row), 0);
  const [nearest] = arrhythmias().toSorted((a, b) => away(a) - away(b));
  if (nearest) move(nearest, edge, cursorS());
  else toast("There is no episode to move. A adds one", "done");
}

/** Each episode's onset and end, to be dragged on the chart called `where`. */
export function episodeHandles(where, labelled) {
  return (canCorrect() ? arrhythmias() : []).flatMap((row) =>
    Object.entries({ onset: row.onset_s, end: row.end_s ?? NaN }).map(([edge, value]) => ({
      name: `${where}-${row.id}-${edge}`,
      label: labelled ? `${row.kind === "episode" ? "VF" : "VT"} ${edge}` : "",
      title: `${row.name}: ${edge}`,
      flag: edge === "onset" ? "after" : "before",
      tone: row.kind,
      value,
      drop: (timeS) => move(row, `${edge}_s`, timeS),
      open: () => editEpisode(row),
    })),
  );
}
