// The repolarization view: the latest beat over the baseline, T-wave trends and phases.

import { BeatChart, curveOf } from "../charts/beat.js";
import { byId, element, emptyNote, render, setLongText, table } from "../dom.js";
import { labelWithUnit, markersWhere, whyNoRow } from "../markers.js";
import { clock, fixed, signed } from "../numbers.js";
import { TrendStack, WHOLE_RUN, markerChoice } from "../panels/trends.js";
import { Menu, toggle } from "../preferences.js";
import { shown } from "../review.js";
import { leadFault, store } from "../store.js";

const ALL_LEADS = "";

function phaseCell(phase, { column, decimals }) {
  const change = phase[`change_${column}`];
  const changeText = change == null ? "" : signed(change, decimals);
  return element("span", {}, fixed(phase[column], decimals), element("small", {}, changeText));
}

function phaseTable([phases, markers]) {
  if (!phases.length) return emptyNote("Press P to name a phase. Its medians appear here.");
  return table(
    ["Phase", "From", "Beats", ...markers.map(labelWithUnit)],
    phases.map((phase) => [
      element("b", {}, phase.phase || "Unnamed"),
      clock(phase.start_s),
      phase.n_beats,
      ...markers.map((marker) => phaseCell(phase, marker)),
    ]),
  );
}

function beatCaption({ latest, baseline }, missing, leadLabel) {
  const fault = leadFault(leadLabel);
  const row = shown().latest.beat;
  const parts = [
    latest && !missing ? `━ beat ${latest.beat} at ${clock(latest.t_s, 1)}` : "",
    baseline ? `╍ baseline, from ${clock(baseline.t_s)}` : "no baseline yet: press B",
    !missing && row.reason ? `no T wave: ${row.reason}` : "",
    fault ? `✕ this lead is left out: ${fault}` : "",
  ];
  return parts.filter(Boolean).join(" · ");
}

export function repolarizationView() {
  const trends = new TrendStack("twave", WHOLE_RUN);
  const markers = markerChoice("twave", () =>
    markersWhere((m) => m.table === "beat" && !m.invasive),
  );
  const asChange = toggle("twave-change");
  const chart = new BeatChart(byId("beat-chart"));
  const leadMenu = new Menu("beat-lead");
  let leadLabel = ALL_LEADS;

  return {
    offered: () => store.setup?.surface.length !== 0,
    update() {
      const labels = store.setup.surface.map(({ label }) => [label, label]);
      leadLabel = leadMenu.offer(
        labels.length > 1 ? [[ALL_LEADS, "RMS of good leads"], ...labels] : labels,
      );
      trends.update(markers());
      render(byId("phases"), [[...store.phases.values()].reverse(), markers()], phaseTable);
      const needsBaseline = asChange() && !store.baselines.size;
      setLongText(
        byId("twave-footnote"),
        needsBaseline ? "No baseline yet: press B to set one." : "",
      );
    },
    draw(withCharts) {
      if (!withCharts) return;
      trends.draw({ asChange: asChange() });
      const { waves, latest, nowS } = shown();
      const labels = store.setup.surface.map(({ label }) => label);
      const good = [...labels.keys()].filter((index) => !leadFault(labels[index]));
      const lead = leadLabel === ALL_LEADS ? null : labels.indexOf(leadLabel);
      const curve = (wave) => wave && curveOf(wave, lead, good);
      const missing = whyNoRow("beat", latest, nowS);
      chart.draw(missing ? null : curve(waves.latest), curve(waves.baseline), missing);
      setLongText(byId("beat-caption"), beatCaption(waves, missing, leadLabel));
    },
  };
}
