// The corrections that have been made, with those that no longer fit, and how to make more.

import { canCorrect, deskState, takeBack } from "../corrections/desk.js";
import { byId, element, emptyNote, named, render, table } from "../dom.js";
import { MISSING, clock } from "../numbers.js";
import { rowButton, timeLink } from "../panels/links.js";

const TIME_KEYS = ["at_s", "onset_s", "t_s", "start_s", "from_s"];

function entryRow(entry) {
  const timeS = TIME_KEYS.map((key) => entry.values[key]).find(Number.isFinite);
  const state = entry.problem ? element("b.misfit", {}, `⚠ ${entry.problem}`) : "";
  return [
    timeS === undefined ? MISSING : timeLink(timeS, clock(timeS, 1)),
    named("span", "correction", {}, entry.text, state),
    rowButton("correction-remove", "Remove", () => takeBack(entry)),
  ];
}

function list([entries, remarks]) {
  return [
    ...remarks.map((remark) => element("p.misfit", {}, `⚠ ${remark}`)),
    entries.length
      ? table(["Time", "Correction", ""], entries.map(entryRow))
      : emptyNote("None so far: the tables are as the analysis left them."),
  ];
}

export function correctionsView() {
  return {
    offered: canCorrect,
    update() {
      const { entries, problems, error } = deskState();
      const beside = (line) => entries.some(({ problem }) => problem && line.includes(problem));
      const remarks = [error, ...problems].filter((line) => line && !beside(line));
      render(byId("made"), [entries, [...new Set(remarks)]], list);
    },
  };
}
