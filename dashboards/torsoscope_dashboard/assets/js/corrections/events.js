// Correcting phases, notes, the baseline, attempts and leads.

import { standing } from "../baseline.js";
import { clock, fixed, roundedS } from "../numbers.js";
import { OUTCOMES } from "../outcomes.js";
import { cursorS } from "../time/cursor.js";
import { run } from "../time/run.js";
import { canCorrect, correct } from "./desk.js";
import { choiceField, openForm, textField, tickField, timeField } from "./form.js";

const baselineTick = () => tickField("baseline", "Its medians are the baseline");
// For each kind of event: the key that moves it, and its fields.
const KINDS = {
  phase: {
    timeKey: "start_s",
    fields: (t, text) => [
      textField("name", "Name", text),
      timeField("start_s", "Start", t),
      baselineTick(),
    ],
    reject: "Join to the phase before",
  },
  note: {
    timeKey: "t_s",
    fields: (t, text) => [textField("text", "Text", text), timeField("t_s", "Time", t)],
    reject: "Remove",
  },
  baseline: {
    timeKey: "t_s",
    fields: (t) => [timeField("t_s", "The beats up to", t)],
    reject: "Remove",
  },
};

export function isEditable(event) {
  const undone = event.kind === "baseline" && !standing(run().events).includes(event);
  return canCorrect() && Object.hasOwn(KINDS, event.kind) && !undone;
}

/** A phase is named by a time inside it, and the others by their own. */
function timeNaming({ kind, t_s }) {
  const phase =
    kind === "phase" && run().phases.find(({ start_s }) => Math.abs(start_s - t_s) < 1e-3);
  return roundedS(phase ? (phase.start_s + phase.end_s) / 2 : t_s + (kind === "phase" ? 1e-3 : 0));
}

export function editEvent(event) {
  const { kind, t_s, text } = event;
  const { fields, reject } = KINDS[kind];
  const title = `The ${kind} at ${clock(t_s, 1)}`;
  openForm({ title, kind, atS: timeNaming(event), fields: fields(t_s, text), reject });
}

export function addEvent(kind) {
  openForm({ title: `Add a ${kind}`, kind, fields: KINDS[kind].fields(cursorS(), "") });
}

/** The phases, notes and baselines, to be dragged on the chart called `where`. */
export function eventHandles(where, labelled) {
  const counts = {};
  return run()
    .events.filter(isEditable)
    .map((event) => {
      const { kind, t_s, text } = event;
      counts[kind] = (counts[kind] ?? 0) + 1;
      return {
        name: `${where}-${kind}-${counts[kind]}`,
        label: labelled ? kind : "",
        title: `The ${kind} ${text ?? ""}`.trim(),
        flag: "low",
        tone: "event",
        value: t_s,
        drop: (s) => correct(kind, { at_s: timeNaming(event), [KINDS[kind].timeKey]: roundedS(s) }),
        open: () => editEvent(event),
      };
    });
}

export function editAttempt({ t_s, s1s2_ms, outcome, site }) {
  const names = Object.entries(OUTCOMES).map(([value, { name }]) => [value, name]);
  openForm({
    title: `The attempt at ${clock(t_s, 1)}, S1–S2 ${fixed(s1s2_ms, 0)} ms`,
    kind: "attempt",
    atS: t_s,
    fields: [
      choiceField("outcome", "Outcome", outcome, Object.fromEntries(names)),
      textField("site", "Pacing site", site, false),
    ],
    reject: "Reject: it is no attempt",
  });
}

export function editLead(label, exclude) {
  openForm({
    title: `${exclude ? "Exclude" : "Restore"} ${label}`,
    hint: "Leave both blank for the whole run. That signal is analysed again, which takes a while.",
    kind: "lead",
    fields: [
      timeField("from_s", "From", null, "the start of the run"),
      timeField("to_s", "To", null, "the end of the run"),
    ],
    shape: (span) => ({ label, exclude, ...span }),
  });
}
