// Correcting beats: their marks, in one or many, and which of them count.

import { MARKS } from "../charts/beat.js";
import { byId, fillMenu, onChoice, setAttribute, setShown, setText } from "../dom.js";
import { clock, roundedS } from "../numbers.js";
import { beatAtCursor, leadFault } from "../time/moment.js";
import { phaseAt, runSpan } from "../time/run.js";
import { inTurn } from "../time/steps.js";
import { canCorrect, correct } from "./desk.js";
import { choiceField, openForm, timeField } from "./form.js";

const REACHES = [
  ["beat", "this beat"],
  ["phase", "like beats of the phase"],
  ["run", "like beats of the run"],
];
const ACTIONS = {
  reject: "reject them",
  keep: "take back their rejection",
  normal: "call them normal",
  paced: "call them paced",
  premature: "call them premature",
};
// Takes in a beat's own time, however that was rounded.
const AROUND_S = 0.01;
// A T end that was not found waits this far through the beat.
const UNPLACED_SHARE = 0.8;

const isRejected = (beat) => beat?.reason === "rejected";

function rejectOrKeep() {
  const beat = beatAtCursor();
  if (beat) correct("beat", { at_s: beat.t_s, reject: !isRejected(beat) });
}

function editBeats() {
  const timeS = beatAtCursor().t_s;
  openForm({
    title: `Beats, from ${clock(timeS, 1)}`,
    hint: "Every beat between the two times. A rejected beat keeps its row, without marks.",
    kind: "beat",
    fields: [
      timeField("from_s", "From", timeS - AROUND_S),
      timeField("to_s", "To", timeS + AROUND_S),
      choiceField("action", "Action", "reject", ACTIONS),
    ],
    shape: ({ action, ...span }) =>
      ["reject", "keep"].includes(action)
        ? { ...span, reject: action === "reject" }
        : { ...span, kind: action },
  });
}

export class BeatTools {
  // Not remembered: a wide reach must be chosen on purpose.
  #reach = "beat";
  #leads = "one";
  #label = "";

  constructor() {
    onChoice(byId("beat-reach"), (reach) => (this.#reach = reach));
    onChoice(byId("beat-leads"), (leads) => (this.#leads = leads));
    byId("beat-reject").onclick = () => inTurn(rejectOrKeep);
    byId("beat-many").onclick = editBeats;
  }

  /** `label` is the lead whose own marks are on show; empty for those of all leads. */
  update(label) {
    const beat = beatAtCursor();
    this.#label = label;
    setShown(byId("beat-tools"), canCorrect());
    fillMenu(byId("beat-reach"), REACHES, this.#reach);
    const leads = [...(label ? [["one", `${label} only`]] : []), ["all", "all leads"]];
    fillMenu(byId("beat-leads"), leads, label ? this.#leads : "all");
    setText(byId("beat-reject").firstChild, isRejected(beat) ? "Keep" : "Reject");
    setAttribute(byId("beat-reject"), "aria-pressed", isRejected(beat));
    for (const id of ["beat-reject", "beat-many"]) byId(id).toggleAttribute("disabled", !beat);
  }

  /** The marks of the beat on show, in ms from its QRS, to be dragged; and a T end to place. */
  handles({ marksMs, startMs, stepMs, mv }) {
    const beat = canCorrect() && beatAtCursor();
    if (!beat) return [];
    // A lead's own T end can be placed once there is one for all leads.
    const change = (values, inLead = this.#leads === "one") =>
      correct("beat", {
        at_s: beat.t_s,
        ...this.#span(beat),
        ...(this.#label && inLead ? { lead: this.#label } : {}),
        ...values,
      });
    const marks = Object.entries(MARKS).map(([name, label], position) => ({
      name: `mark-${name}`,
      label,
      flag: position % 2 ? "second" : "first",
      tone: "mark",
      value: marksMs[name],
      drop: (ms) => change({ [name.replace(/_s$/, "_shift_ms")]: Math.round(ms - marksMs[name]) }),
    }));
    if (Number.isFinite(marksMs.t_end_s) || leadFault(this.#label)) return marks;
    const unplaced = {
      name: "place-t_end_s",
      label: "Place T end",
      flag: "second",
      tone: "doubtful",
      value: Math.round(UNPLACED_SHARE * (startMs + stepMs * mv.length)),
      drop: (ms) => change({ t_end_ms: Math.round(ms) }, beat.t_end_s != null),
    };
    return [...marks, unplaced];
  }

  #span(beat) {
    if (this.#reach === "beat") return {};
    const phase = this.#reach === "phase" && phaseAt(beat.t_s);
    const [from_s, to_s] = (phase ? [phase.start_s, phase.end_s] : runSpan()).map(roundedS);
    return { from_s, to_s };
  }
}
