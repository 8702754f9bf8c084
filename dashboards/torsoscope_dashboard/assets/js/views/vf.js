// The VF view: ECG, the complexity trends, S1–S2 attempts and episodes.

import { pick } from "../dialogs.js";
import { byId, element, render, setShown, setText } from "../dom.js";
import { thresholdOf, vfMarkers, withTwin } from "../markers.js";
import { Episodes } from "../panels/episodes.js";
import { invasiveLeads, spread, surfaceLeads } from "../panels/leads.js";
import { TracePanel } from "../panels/traces.js";
import { TrendStack, markerChoice } from "../panels/trends.js";
import { twelveLead } from "../panels/twelve-lead.js";
import { vulnerabilityStrips } from "../panels/vulnerability.js";
import { Menu, prefer, preference } from "../preferences.js";
import { leadFault, setup } from "../time/moment.js";

const DEFAULT_LEADS = 12;
const MOST_LEADS = 16;
const DEFAULT_SPAN_S = 60;

/** Those that the operator chose, or else a spread in which the next good lead replaces a bad one. */
function chosenIndices(wanted = preference("vf-chosen", [])) {
  const { surface } = setup();
  const all = [...surface.keys()];
  const chosen = all.filter((index) => wanted.includes(surface[index].label));
  if (chosen.length) return chosen;
  const even = spread(all, DEFAULT_LEADS);
  return even.map((index, n) => {
    const near = all.slice(index, even[n + 1]);
    return near.find((other) => !leadFault(surface[other].label)) ?? index;
  });
}

function goodLeads() {
  const leads = surfaceLeads(chosenIndices([]));
  const good = leads.filter(({ fault }) => !fault);
  return good.length ? good : leads;
}

function footnote(limits) {
  if (!limits.length) return "No thresholds are set.";
  const all = [...new Set(limits.map(({ origin }) => origin || "origin not stated"))];
  const origins = all.filter((origin) => !all.some((other) => origin.startsWith(`${other},`)));
  const lines = [
    `Thresholds: ${origins.join("; ")}. Other lead sets and animal hearts need “calibrate”.`,
    limits.some(({ caution }) => caution)
      ? "⚠ marks a less certain verdict; the Log says why."
      : "",
  ];
  return lines.map((line) => element("span.line", { title: line }, line));
}

export function vfView() {
  const traces = new TracePanel("vf");
  const trends = new TrendStack("vf", DEFAULT_SPAN_S);
  const markers = markerChoice("vf", vfMarkers);
  const updateStrips = vulnerabilityStrips("vulnerability");
  const episodes = new Episodes();
  const leadMenu = new Menu("vf-leads");
  let leadSet;

  byId("vf-choose").onclick = () => {
    const { surface } = setup();
    leadMenu.choose("chosen");
    pick({
      title: "Leads to show",
      options: surface.map(({ label }) => ({ value: label, label })),
      chosen: chosenIndices().map((index) => surface[index].label),
      most: MOST_LEADS,
      onChange: (labels) => prefer("vf-chosen", labels),
    });
  };

  return {
    traces,
    trends,
    update() {
      const ecg12 = setup().ecg12 ? [["ecg12", "12-lead"]] : [];
      leadSet = leadMenu.offer([...ecg12, ["chosen", "Chosen leads"]]);
      setShown(byId("vf-choose"), setup().surface.length > 1);
      setShown(byId("vf-leads"), setup().ecg12);
      const remark = leadSet === "ecg12" ? twelveLead().remark : "";
      setShown(byId("vf-remark"), remark);
      setText(byId("vf-remark"), `⚠ ${remark}`);
      traces.update();
      trends.update(markers());
      const judged = markers().flatMap(withTwin).filter(thresholdOf);
      render(byId("vf-footnote"), judged.map(thresholdOf), footnote);
      updateStrips();
      episodes.update();
    },
    draw(withCharts) {
      const twelve = leadSet === "ecg12" && setup().ecg12 && twelveLead();
      if (twelve?.lost) traces.draw("surface", goodLeads());
      else if (twelve) traces.draw("ecg12", twelve.leads);
      else if (setup().surface.length) traces.draw("surface", surfaceLeads(chosenIndices()));
      else traces.draw("invasive", spread(invasiveLeads(), DEFAULT_LEADS));
      trends.draw(withCharts);
      if (withCharts) episodes.comparison.draw();
    },
  };
}
