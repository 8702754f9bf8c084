// Events and notes, the source with its assumptions and problems, and the thresholds in full.

import { byId, element, emptyNote, render, table } from "../dom.js";
import { thresholdOf, withUnit } from "../markers.js";
import { MISSING, clock, counted, fixed } from "../numbers.js";
import { problems } from "../panels/notices.js";
import { updateVulnerability } from "../panels/vulnerability.js";
import { toggle } from "../preferences.js";
import { store } from "../store.js";

const MOST_EVENTS = 300;
const FREQUENT_KINDS = ["stimulus", "trigger"];
const KIND_NAMES = { lead_bad: "lead left out", lead_good: "lead in use" };

function eventTable(events) {
  if (!events.length) return emptyNote("Nothing so far. Press N to add a note.");
  const rows = events.map(({ t_s, kind, text }) => [
    clock(t_s, 1),
    KIND_NAMES[kind] ?? kind,
    text ?? "",
  ]);
  return table(["Time", "Kind", "Text"], rows);
}

function sourceFacts() {
  const { stream, surface, invasive, reference, settings, notes } = store.setup;
  const leads = [
    counted(surface.length, "surface lead"),
    ...(invasive.length ? [counted(invasive.length, "sock or catheter lead")] : []),
  ];
  return [
    ...problems().map((problem) => ["⚠ Problem", problem]),
    ...notes.map((note) => ["Note", note]),
    ["Stream", [stream.name, stream.source].filter(Boolean).join(" · ")],
    ["Channels", `${stream.n_channels} at ${stream.fs} Hz: ${leads.join(", ")}`],
    ["Reference", reference],
    ["Preset", settings.preset],
    ["Recording", store.status?.recording?.file || "none"],
  ];
}

function thresholdTable(judged) {
  if (!judged.length) return emptyNote("No thresholds are set.");
  const percent = (fraction) => (fraction == null ? MISSING : `${fixed(100 * fraction, 0)} %`);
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
  return {
    update() {
      const events = store.tables.event.rows.filter(
        ({ kind }) => showsAll() || !FREQUENT_KINDS.includes(kind),
      );
      render(byId("events"), events.slice(-MOST_EVENTS).reverse(), eventTable);
      updateVulnerability("attempts");
      render(byId("source"), sourceFacts(), (rows) => table([], rows));
      const judged = store.setup.markers.filter(thresholdOf).map((m) => [m, thresholdOf(m)]);
      render(byId("thresholds"), judged, thresholdTable);
    },
  };
}
