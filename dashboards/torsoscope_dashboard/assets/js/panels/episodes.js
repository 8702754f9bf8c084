// The list of VF episodes and sustained VT.

import { canCorrect } from "../corrections/desk.js";
import { addEpisode, editEpisode, moveEdgeToCursor } from "../corrections/episodes.js";
import { byId, element, emptyNote, named, render, setAttribute, setShown } from "../dom.js";
import { clock } from "../numbers.js";
import { isReview, moveTo } from "../time/cursor.js";
import { shown } from "../time/moment.js";
import { arrhythmiaAt, arrhythmias } from "../time/run.js";
import { inTurn } from "../time/steps.js";
import { Comparison, story } from "./comparison.js";
import { editButton, rowButton } from "./links.js";

export class Episodes {
  comparison = new Comparison();

  constructor() {
    byId("episode-add").onclick = addEpisode;
    byId("episode-onset").onclick = () => inTurn(() => moveEdgeToCursor("onset_s"));
    byId("episode-end").onclick = () => inTurn(() => moveEdgeToCursor("end_s"));
  }

  update() {
    const rows = isReview() ? arrhythmias() : arrhythmias().toReversed();
    render(byId("episodes"), [rows, canCorrect()], () =>
      rows.length
        ? rows.map((row) => this.#entry(row))
        : emptyNote(isReview() ? "No VF." : "No VF so far."),
    );
    const current = shown().held && arrhythmiaAt(shown().timeS)?.id;
    rows.forEach((row, n) =>
      setAttribute(byId("episodes").children[n], "aria-current", row.id === current),
    );
    for (const tool of ["add", "onset", "end"]) setShown(byId(`episode-${tool}`), canCorrect());
    this.comparison.update();
  }

  #entry(row) {
    const isVf = row.kind === "episode";
    const compare = () => this.comparison.open(row);
    return named(
      "div.episode",
      row.kind,
      { onclick: () => moveTo(row.onset_s) },
      named(
        "button.entry",
        row.id,
        { title: `${story(row)}. A click puts the cursor at its onset` },
        element("b", {}, `${isVf ? row.episode : "VT"} · ${clock(row.onset_s)}`),
        element("span", {}, story(row)),
      ),
      ...(isVf ? [rowButton(`compare-${row.episode}`, "Compare…", compare)] : []),
      ...editButton(row.id, () => editEpisode(row)),
    );
  }
}
