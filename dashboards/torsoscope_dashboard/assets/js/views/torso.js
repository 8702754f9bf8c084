// The torso map, with the chosen electrode's trace and values, and the leads that are left out.

import { byId, element, emptyNote, render, table } from "../dom.js";
import { perLeadMarkers } from "../maps/quantities.js";
import { withUnit } from "../markers.js";
import { chooseLead, chosenIndex, chosenLabel, leadSwitch } from "../panels/chosen-lead.js";
import { surfaceLeads } from "../panels/leads.js";
import { MapPanel } from "../panels/map.js";
import { TracePanel } from "../panels/traces.js";
import { Menu } from "../preferences.js";
import { leadFault, setup, shown } from "../time/moment.js";

function leftOut(faults) {
  const entries = Object.entries(faults).map(([label, fault]) =>
    element(
      "button.entry",
      { onclick: () => chooseLead(label) },
      element("b", {}, label),
      element("span", {}, fault),
    ),
  );
  return entries.length ? entries : emptyNote("Every lead is in use.");
}

function whyNotInLead({ table: rows }) {
  const fault = leadFault(chosenLabel());
  if (fault) return `left out: ${fault}`;
  const ofWave = rows === "beat" && shown().waves.latest?.lead_reasons?.[chosenIndex()];
  return ofWave || (rows === "beat" ? "too little of a T wave" : "too few clear waves");
}

function chosenValues() {
  return perLeadMarkers("surface").map((marker) => {
    const { values, reason } = marker.read();
    const value = values?.[chosenIndex()];
    const why = reason ?? (Number.isFinite(value) ? "" : whyNotInLead(marker));
    return { label: marker.label, reason: why, text: withUnit(value, marker) };
  });
}

function valueTable(rows) {
  const cell = ({ reason, text }) =>
    reason ? element("small", { title: reason }, reason) : element("b", {}, text);
  return table(
    [],
    rows.map((row) => [row.label, cell(row)]),
  );
}

export function torsoView() {
  const map = new MapPanel("torso", "surface", chooseLead);
  const traces = new TracePanel("electrode");
  const leadMenu = new Menu("electrode-lead");
  const updateSwitch = leadSwitch("electrode");

  return {
    traces,
    offered: () => setup()?.surface.length !== 0,
    update() {
      leadMenu.offer(setup().surface.map(({ label }) => [label, label]));
      map.update();
      traces.update();
      updateSwitch();
      render(byId("electrode-values"), chosenValues(), valueTable);
      render(byId("left-out"), shown().badLeads, leftOut);
    },
    draw(withCharts) {
      traces.draw("surface", surfaceLeads([chosenIndex()]));
      if (withCharts || map.isMoving) map.draw(chosenLabel(), withCharts);
    },
  };
}
