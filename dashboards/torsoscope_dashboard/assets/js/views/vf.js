// The VF view: ECG, the complexity trends, S1–S2 attempts and episodes.

import { pick } from "../dialogs.js";
import { byId, element, render, setShown } from "../dom.js";
import { thresholdOf, vfMarkers, withTwin } from "../markers.js";
import { Episodes } from "../panels/episodes.js";
import { invasiveLeads, spread, surfaceLeads } from "../panels/leads.js";
import { TracePanel } from "../panels/traces.js";
import { TrendStack, markerChoice } from "../panels/trends.js";
import { vulnerabilityStrips } from "../panels/vulnerability.js";
import { Menu, prefer, preference } from "../preferences.js";
import { setup } from "../time/moment.js";

const DEFAULT_LEADS = 12;
const MOST_LEADS = 16;
const DEFAULT_SPAN_S = 60;

function chosenIndices() {
  const { surface } = setup();
  const wanted = preference("vf-chosen", []);
  const all = [...surface.keys()];
  const chosen = all.filter((index) => wanted.includes(surface[index].label));
  return chosen.length ? chosen : spread(all, DEFAULT_LEADS);
}

function footnote(limits) {
  if (!limits.length) return "No thresholds are set.";
  const origins = new Set(limits.map(({ origin }) => origin || "origin not stated"));
  const cautions = [...new Set(limits.map(({ caution }) => caution).filter(Boolean))].map(
    (text) => {
      const labels = limits.filter(({ caution }) => caution === text).map(({ label }) => label);
      return `⚠ ${labels.join(", ")}: ${text}`;
    },
  );
  const lines = [
    `Thresholds: ${[...origins].join("; ")}. Other lead sets and animal hearts need “calibrate”.`,
    cautions.join("  "),
  ];
  return lines.map((line) => element("span.line", { title: line }, line));
}

export function vfView() {
  const traces = new TracePanel("vf");
  const trends = new TrendStack("vf", DEFAULT_SPAN_S);
  const markers = markerChoice("vf", vfMarkers, "vf-markers");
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
      traces.update();
      trends.update(markers());
      const judged = markers().flatMap(withTwin).filter(thresholdOf);
      render(
        byId("vf-footnote"),
        judged.map((m) => ({ label: m.label, ...thresholdOf(m) })),
        footnote,
      );
      updateStrips();
      episodes.update();
    },
    draw(withCharts) {
      const labels = leadSet === "ecg12" && setup().ecg12;
      if (labels)
        traces.draw(
          "ecg12",
          labels.map((label, index) => ({ index, label })),
        );
      else if (setup().surface.length) traces.draw("surface", surfaceLeads(chosenIndices()));
      else traces.draw("invasive", spread(invasiveLeads(), DEFAULT_LEADS));
      trends.draw(withCharts);
      if (withCharts) episodes.comparison.draw();
    },
  };
}
