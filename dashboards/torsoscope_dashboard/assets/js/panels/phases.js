// Each phase's medians, with their change from the baseline.

import { editEvent } from "../corrections/events.js";
import { canCorrect } from "../corrections/desk.js";
import { byId, element, emptyNote, render, table } from "../dom.js";
import { labelWithUnit, whyImpossible } from "../markers.js";
import { clock, fixed, signed } from "../numbers.js";
import { run } from "../time/run.js";
import { editButton, timeLink } from "./links.js";

function medianCell(phase, marker) {
  const { column, decimals } = marker;
  if (phase[column] == null) {
    const why = phase.n_beats ? "in too few of its beats" : "no beat yet";
    return element("small", {}, whyImpossible(marker) || why);
  }
  const change = phase[`change_${column}`];
  const least = phase[`least_change_${column}`];
  const margin = least == null ? "" : ` ± ${fixed(least, decimals)}`;
  const changeText = change == null ? "" : signed(change, decimals) + margin;
  return element("span", {}, fixed(phase[column], decimals), element("small", {}, changeText));
}

function nameCell({ number, phase, start_s }) {
  const edit = () => editEvent({ kind: "phase", t_s: start_s, text: phase });
  return element("b", {}, phase || "Unnamed", ...editButton(`phase-${number}`, edit));
}

function phaseTable([phases, markers]) {
  if (!phases.length) return emptyNote("Press P to name a phase. Its medians appear here.");
  return table(
    ["Phase", "From", "Beats", ...markers.map(labelWithUnit)],
    phases.map((phase) => [
      nameCell(phase),
      timeLink(phase.start_s, clock(phase.start_s)),
      ["paced", "premature"].includes(phase.kind)
        ? `${phase.n_beats}, ${phase.kind}`
        : phase.n_beats,
      ...markers.map((marker) => medianCell(phase, marker)),
    ]),
  );
}

export function updatePhases(markers) {
  render(byId("phases"), [run().phases.toReversed(), markers, canCorrect()], phaseTable);
}
