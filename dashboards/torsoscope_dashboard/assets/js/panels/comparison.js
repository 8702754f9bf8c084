// An episode's comparison of VF start with VF end.

import { Surface } from "../charts/canvas.js";
import { drawTimeline, period } from "../charts/timeline.js";
import { Trend } from "../charts/trend.js";
import { openDialog } from "../dialogs.js";
import { byId, element, emptyNote, render, setShown, setText, table } from "../dom.js";
import { offerSaving } from "../figures/save.js";
import { trendsFigure } from "../figures/trends.js";
import {
  SIDE_TEXTS,
  isPossible,
  labelWithUnit,
  sideOf,
  thresholdOf,
  vfMarkers,
  whyImpossible,
  withTwin,
} from "../markers.js";
import { clock, counted, fixed, signed } from "../numbers.js";
import { store } from "../store.js";
import { isLive } from "../time/cursor.js";
import { LEAD_IN_S, playFrom } from "../time/player.js";
import { run, runSpan } from "../time/run.js";

const PORTION_S = 4;
const CONTEXT_S = 2;

/** An episode, or a run of sustained VT, in one line. */
export function story(row) {
  const { onset_s, end_s, initiation, s1s2_ms, disorganized_s, termination, n_shocks } = row;
  const parts = [
    end_s === null ? "not ended" : `${fixed(end_s - onset_s, 1)} s`,
    row.morphology,
    row.kind === "tachycardia" && row.cycle_ms ? `cycle ${fixed(row.cycle_ms, 0)} ms` : "",
    !initiation || initiation === "unknown"
      ? ""
      : initiation + (s1s2_ms ? ` at ${fixed(s1s2_ms, 0)} ms` : ""),
    disorganized_s == null ? "" : `disorganized after ${fixed(disorganized_s - onset_s, 1)} s`,
    { unknown: "ending unknown", vf: "became VF", paced: "ended by pacing" }[termination] ??
      termination,
    n_shocks ? counted(n_shocks, "shock") : "",
    row.corrected ? "corrected" : "",
  ];
  return parts.filter(Boolean).join(" · ");
}

function whyNoComparison({ onset_s, end_s }) {
  if (end_s === null) return "Start and end are compared once the episode has ended.";
  const short = end_s - onset_s < 2 * PORTION_S + 1;
  return `No comparison: ${short ? "it needs 8 s of VF" : "nothing could be measured"}.`;
}

function portionCell(value, marker) {
  const threshold = thresholdOf(marker);
  if (value == null) return element("small", {}, whyImpossible(marker) || "no clean window");
  const side = threshold ? sideOf(value, threshold) : "";
  const verdict = element("small", { "data-state": side }, SIDE_TEXTS[side] ?? "");
  return element("span", {}, element("b", {}, fixed(value, marker.decimals)), verdict);
}

function comparisonTable(episode) {
  const measured = (marker) => episode[`end_${marker.column}`] != null;
  const invasive = store.setup.markers.filter((m) => m.invasive && measured(m));
  const markers = [...vfMarkers().flatMap(withTwin), ...invasive];
  if (!markers.some(measured)) return emptyNote(whyNoComparison(episode));
  const rows = markers.map((marker) => {
    const [start, end] = ["start", "end"].map((portion) => episode[`${portion}_${marker.column}`]);
    const limit = thresholdOf(marker);
    return [
      labelWithUnit(marker),
      portionCell(start, marker),
      portionCell(end, marker),
      start == null || end == null ? "" : signed(end - start, marker.decimals),
      limit
        ? `${limit.direction} ${fixed(limit.threshold, marker.decimals)}` + (limit.caution && " ⚠")
        : "no threshold",
    ];
  });
  return table(["Marker", "VF start", "VF end", "Change", "Disorganized"], rows);
}

export class Comparison {
  #opened = null;
  #trend;
  #timeline = new Surface(byId("comparison-timeline"));

  constructor() {
    byId("comparison-replay").onclick = () => {
      playFrom(this.#opened.onset_s - LEAD_IN_S);
      byId("comparison").close();
    };
    offerSaving("comparison-save", () => {
      const { span, bands } = this.#frame();
      const markers = vfMarkers().filter(isPossible);
      return trendsFigure(`episode ${this.#opened.episode}`, markers.map(withTwin), span, {
        bands,
      });
    });
  }

  open(episode) {
    const markers = vfMarkers();
    const leading = markers.find(isPossible) ?? markers[0];
    this.#opened = episode;
    this.#trend = new Trend(new Surface(byId("comparison-chart")), withTwin(leading));
    setText(byId("comparison-marker"), labelWithUnit(leading));
    openDialog("comparison", `Episode ${episode.episode}, from ${clock(episode.onset_s, 1)}`);
  }

  update() {
    if (!byId("comparison").open) return;
    // In a new run, the same number is another episode.
    const episode = run().episodes.find((row) => row.episode === this.#opened.episode);
    if (!episode || episode.detected_s !== this.#opened.detected_s)
      return byId("comparison").close();
    this.#opened = episode;
    const fold = episode.ndi_fold_change ? ` · NDI × ${fixed(episode.ndi_fold_change, 1)}` : "";
    setText(byId("comparison-summary"), story(episode) + fold);
    setShown(byId("comparison-replay"), !isLive());
    render(byId("comparison-table"), episode, comparisonTable);
  }

  draw() {
    if (!byId("comparison").open || !this.#timeline.fit()) return;
    const { span, bands } = this.#frame();
    const time = period(
      span.startS,
      span.endS,
      this.#timeline.width,
      vfMarkers().flatMap(withTwin),
    );
    this.#trend.draw(time, { bands });
    drawTimeline(this.#timeline, time);
  }

  #frame() {
    const { onset_s, end_s, vf_start_s, vf_end_s } = this.#opened;
    const bands = [
      { label: "VF start", startS: vf_start_s, endS: vf_start_s + PORTION_S },
      { label: "VF end", startS: vf_end_s - PORTION_S, endS: vf_end_s },
    ];
    return {
      span: { startS: onset_s - CONTEXT_S, endS: (end_s ?? runSpan()[1]) + CONTEXT_S },
      bands: vf_start_s === null || vf_end_s === null ? [] : bands,
    };
  }
}
