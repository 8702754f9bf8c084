// The list of episodes, and each one's comparison of VF start with VF end.

import { Surface } from "../charts/canvas.js";
import { drawTimeline, period } from "../charts/timeline.js";
import { Trend } from "../charts/trend.js";
import { openDialog } from "../dialogs.js";
import { byId, element, emptyNote, render, setShown, setText, table } from "../dom.js";
import { SIDE_TEXTS, labelWithUnit, sideOf, thresholdOf, vfMarkers, withTwin } from "../markers.js";
import { MISSING, clock, fixed, signed } from "../numbers.js";
import { nowS, store } from "../store.js";
import { seekEpisode } from "./replay.js";

const PORTION_S = 4;
const CONTEXT_S = 2;

function story({ onset_s, end_s, initiation, s1s2_ms, disorganized_s, termination }) {
  const parts = [
    end_s === null ? "not ended" : `${fixed(end_s - onset_s, 1)} s`,
    initiation === "unknown" ? "" : initiation + (s1s2_ms ? ` at ${fixed(s1s2_ms, 0)} ms` : ""),
    disorganized_s === null ? "" : `disorganized after ${fixed(disorganized_s - onset_s, 1)} s`,
    termination,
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
  if (value == null) return MISSING;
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
      signed((end ?? NaN) - (start ?? NaN), marker.decimals),
      limit
        ? `${limit.direction} ${fixed(limit.threshold, marker.decimals)}` + (limit.caution && " ⚠")
        : MISSING,
    ];
  });
  return table(["Marker", "VF start", "VF end", "Change", "Disorganized"], rows);
}

export class Episodes {
  #opened = null;
  #trend;
  #timeline = new Surface(byId("comparison-timeline"));

  constructor() {
    byId("comparison-replay").onclick = () => {
      seekEpisode(this.#opened.onset_s);
      byId("comparison").close();
    };
  }

  update() {
    const episodes = [...store.episodes.values()].reverse();
    render(byId("episodes"), episodes, () =>
      episodes.length
        ? episodes.map((episode) => this.#entry(episode))
        : emptyNote("No VF so far."),
    );
    if (!byId("comparison").open) return;
    // After a seek or a loop, the same number may be another episode.
    const episode = store.episodes.get(this.#opened.episode);
    if (episode?.detected_s !== this.#opened.detected_s) return byId("comparison").close();
    this.#opened = episode;
    const fold = episode.ndi_fold_change ? ` · NDI × ${fixed(episode.ndi_fold_change, 1)}` : "";
    setText(byId("comparison-summary"), story(episode) + fold);
    setShown(byId("comparison-replay"), store.status?.replay);
    render(byId("comparison-table"), episode, comparisonTable);
  }

  draw() {
    if (!byId("comparison").open || !this.#timeline.fit()) return;
    const { onset_s, end_s, vf_start_s, vf_end_s } = this.#opened;
    const time = period(onset_s - CONTEXT_S, (end_s ?? nowS()) + CONTEXT_S, this.#timeline.width);
    const bands = [
      { label: "VF start", startS: vf_start_s, endS: vf_start_s + PORTION_S },
      { label: "VF end", startS: vf_end_s - PORTION_S, endS: vf_end_s },
    ];
    this.#trend.draw(time, { bands: vf_start_s === null || vf_end_s === null ? [] : bands });
    drawTimeline(this.#timeline, time);
  }

  #entry(episode) {
    return element(
      "button.entry",
      { "data-testid": `episode-${episode.episode}`, onclick: () => this.#open(episode) },
      element("b", {}, `${episode.episode} · ${clock(episode.onset_s)}`),
      element("span", {}, story(episode)),
      element("small", {}, "compare ›"),
    );
  }

  #open(episode) {
    const markers = vfMarkers();
    const leading = markers.find((m) => m.min_leads <= store.setup.surface.length) ?? markers[0];
    this.#opened = episode;
    this.#trend = new Trend(byId("comparison-chart"), withTwin(leading));
    setText(byId("comparison-marker"), labelWithUnit(leading));
    openDialog("comparison", `Episode ${episode.episode}, from ${clock(episode.onset_s, 1)}`);
  }
}
