// Sock and catheter channels: their map, electrograms and trends.

import { byId, setAttribute } from "../dom.js";
import { markersWhere } from "../markers.js";
import { invasiveLeads, spread } from "../panels/leads.js";
import { MapPanel } from "../panels/map.js";
import { TracePanel } from "../panels/traces.js";
import { TrendStack, markerChoice } from "../panels/trends.js";
import { prefer, preference } from "../preferences.js";
import { setup } from "../time/moment.js";

const DEFAULT_SPAN_S = 300;
// With no sock there is little to map, and the electrograms get the room.
const SHOWN_LEADS = { sock: 4, catheter: 12 };

const mainGroup = () =>
  setup().invasive.some(({ group }) => group === "sock") ? "sock" : "catheter";
const chosenLabel = () => preference("sock-lead");

/** The electrode clicked on the map, then catheters, then a spread of the sock. */
function shownLeads() {
  const leads = invasiveLeads(chosenLabel());
  const most = SHOWN_LEADS[mainGroup()];
  const ofGroup = (name) =>
    spread(
      leads.filter(({ group }) => group === name),
      most,
    );
  const ordered = new Set([
    ...leads.filter(({ chosen }) => chosen),
    ...ofGroup("catheter"),
    ...ofGroup("sock"),
  ]);
  return [...ordered].slice(0, most);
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
      setAttribute(byId("view-heart"), "data-group", mainGroup());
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
