// Sock and catheter channels: their map, electrograms and trends.

import { markersWhere } from "../markers.js";
import { invasiveLeads, spread } from "../panels/leads.js";
import { MapPanel } from "../panels/map.js";
import { TracePanel } from "../panels/traces.js";
import { TrendStack, markerChoice } from "../panels/trends.js";
import { prefer, preference } from "../preferences.js";
import { setup } from "../time/moment.js";

const DEFAULT_SPAN_S = 300;
const SHOWN_LEADS = 4;

const chosenLabel = () => preference("sock-lead");

/** The electrode clicked on the map, then catheters, then a spread of the sock. */
function shownLeads() {
  const leads = invasiveLeads(chosenLabel());
  const ofGroup = (name) =>
    spread(
      leads.filter(({ group }) => group === name),
      SHOWN_LEADS,
    );
  const ordered = new Set([
    ...leads.filter(({ chosen }) => chosen),
    ...ofGroup("catheter"),
    ...ofGroup("sock"),
  ]);
  return [...ordered].slice(0, SHOWN_LEADS);
}

export function heartView() {
  const map = new MapPanel("sock", "invasive", (label) => prefer("sock-lead", label));
  const traces = new TracePanel("heart");
  const trends = new TrendStack("heart", DEFAULT_SPAN_S);
  const markers = markerChoice("heart", () => markersWhere((marker) => marker.invasive));

  return {
    traces,
    trends,
    offered: () => setup()?.invasive.length > 0,
    update() {
      map.update();
      traces.update();
      trends.update(markers());
    },
    draw(withCharts) {
      traces.draw("invasive", shownLeads());
      if (withCharts || map.isMoving) map.draw(chosenLabel(), withCharts);
      trends.draw(withCharts);
    },
  };
}
