// Events and notes, the source with its assumptions and problems, and the thresholds in full.

import { canCorrect } from "../corrections/desk.js";
import { editEvent, isEditable } from "../corrections/events.js";
import { byId, element, emptyNote, render, table } from "../dom.js";
import { thresholdOf, withUnit } from "../markers.js";
import { clock, counted, fixed } from "../numbers.js";
import { editButton, timeLink } from "../panels/links.js";
import { problems, warnings } from "../panels/notices.js";
import { vulnerabilityStrips } from "../panels/vulnerability.js";
import { toggle } from "../preferences.js";
import { store } from "../store.js";
import { cursorS, isHeld, isReview } from "../time/cursor.js";
import { setup } from "../time/moment.js";
import { overview } from "../time/record.js";
import { rowsBetween } from "../time/rows.js";
import { FREQUENT_KINDS, run, runSpan } from "../time/run.js";

const MOST_EVENTS = 300;
const LEAD_KINDS = { lead_bad: "lead left out", lead_good: "lead in use" };
const KIND_NAMES = { ...LEAD_KINDS, baseline_undone: "baseline undone" };

function eventTable([events]) {
  if (!events.length) return emptyNote("Nothing so far. Press N to add a note.");
  const rows = events.map((event) => [
    timeLink(event.t_s, clock(event.t_s, 1)),
    KIND_NAMES[event.kind] ?? event.kind,
    element(
      "span",
      {},
      event.text ?? "",
      ...(isEditable(event) ? editButton(event.kind, () => editEvent(event)) : []),
    ),
  ]);
  return table(["Time", "Kind", "Text"], rows);
}

/** Those around the cursor, or else the latest; the newest first. */
function nearest(events) {
  const after = isHeld() ? events.findIndex(({ t_s }) => t_s > cursorS()) : -1;
  const end = after < 0 ? events.length : Math.max(MOST_EVENTS, after + MOST_EVENTS / 2);
  return events.slice(0, end).slice(-MOST_EVENTS).reverse();
}

function sourceFacts() {
  const { stream, surface, invasive, reference, settings, notes } = setup();
  const leads = [
    counted(surface.length, "surface lead"),
    ...(invasive.length ? [counted(invasive.length, "sock or catheter lead")] : []),
  ];
  return [
    ...problems().map((problem) => ["⚠ Problem", problem]),
    ...warnings().map(({ t_s, text }) => ["⚠ Warning", `${clock(t_s)}: ${text}`]),
    ...notes.map((note) => ["Note", note]),
    ["Stream", [stream.name, stream.source].filter(Boolean).join(" · ")],
    ["Channels", `${stream.n_channels} at ${stream.fs} Hz: ${leads.join(", ")}`],
    ["Reference", reference],
    ["Preset", settings.preset],
    isReview()
      ? ["Folder", overview()?.folder ?? ""]
      : ["Recording", store.status?.recording?.file || "none"],
  ];
}

function thresholdTable(judged) {
  if (!judged.length) return emptyNote("No thresholds are set.");
  const percent = (fraction) => (fraction == null ? "not stated" : `${fixed(100 * fraction, 0)} %`);
  const origins = [...new Set(judged.map(([, { origin }]) => origin))];
  const rows = judged.map(([marker, limit]) => [
    marker.label,
    `${limit.direction} ${withUnit(limit.threshold, marker)}`,
    ...[limit.auc, limit.sensitivity, limit.specificity].map(percent),
    `[${origins.indexOf(limit.origin) + 1}]` + (limit.caution && ` ⚠ ${limit.caution}`),
  ]);
  return [
    table(["Marker", "Disorganized", "AUC", "Sensitivity", "Specificity", "Origin"], rows),
    ...origins.map((origin, position) =>
      element("p", {}, `[${position + 1}] ${origin || "not stated"}`),
    ),
  ];
}

export function logView() {
  const showsAll = toggle("events-all");
  const updateStrips = vulnerabilityStrips("attempts");
  return {
    update() {
      const kinds = showsAll() ? FREQUENT_KINDS : Object.keys(LEAD_KINDS);
      const frequent = rowsBetween(...runSpan()).event.filter(({ kind }) => kinds.includes(kind));
      const events = [...run().events, ...frequent].sort((a, b) => a.t_s - b.t_s);
      render(byId("events"), [nearest(events), canCorrect()], eventTable);
      updateStrips();
      render(byId("source"), sourceFacts(), (rows) => table([], rows));
      const judged = setup()
        .markers.filter(thresholdOf)
        .map((m) => [m, thresholdOf(m)]);
      render(byId("thresholds"), judged, thresholdTable);
    },
  };
}
