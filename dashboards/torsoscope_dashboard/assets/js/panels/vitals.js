// The top row: what must be readable from across the room, whatever the view.

import { byId, setAttribute, setLongText, setText } from "../dom.js";
import { liveness } from "../liveness.js";
import { MISSING, bytes, clock, duration, fixed } from "../numbers.js";
import { nowS, openEpisode, store } from "../store.js";

const SLOW_LATENCY_MS = 250;
// Below this share of good leads, the maps and NDI deserve a second look.
const FEW_GOOD_LEADS = 0.8;

export const RHYTHM_NAMES = {
  unknown: "Unknown",
  beats: "Beats",
  vt: "VT",
  vf: "VF",
  asystole: "Asystole",
  artifact: "Artifact",
};
// An episode is closed some seconds after another rhythm is back; its clock stops at once.
const EPISODE_RHYTHMS = ["vf", "artifact", "unknown"];
const RHYTHM_TONES = { vf: "alarm", vt: "warning", asystole: "warning", artifact: "warning" };

function show(name, { text = MISSING, detail, tone = "" }) {
  setText(byId(name), text);
  setLongText(byId(`${name}-detail`), detail);
  setAttribute(byId(`${name}-box`), "data-tone", text === MISSING ? "absent" : tone);
}

function status({ state, detail, current }) {
  if (!current) return { text: state, detail, tone: state === "STALE" ? "stale" : "" };
  const { replay } = store.status;
  const about = detail || `${clock(nowS())} · ${store.setup?.stream.name ?? ""}`;
  if (replay?.ended || replay?.paused) {
    return { text: `REPLAY ${replay.ended ? "ended" : "paused"}`, detail: about, tone: "held" };
  }
  return { text: state, detail: about, tone: state.toLowerCase() };
}

function rhythm(row) {
  if (!row) return { detail: "Rhythm" };
  const paced = row.rhythm === "beats" && store.latest.beat?.kind === "paced";
  const detail = paced ? "Rhythm · paced" : "Rhythm";
  return { text: RHYTHM_NAMES[row.rhythm], detail, tone: RHYTHM_TONES[row.rhythm] };
}

function pace(row) {
  const episode = EPISODE_RHYTHMS.includes(row?.rhythm) && openEpisode();
  if (episode) {
    const detail = `Episode ${episode.episode} · ${episode.initiation}`.replace(" · unknown", "");
    return { text: clock(row.t_s - episode.onset_s), detail, tone: "episode" };
  }
  if (row?.heart_rate_bpm == null || row.rhythm === "vf") return { detail: "Heart rate" };
  return { text: `${fixed(row.heart_rate_bpm, 0)} bpm`, detail: "Heart rate" };
}

function organization(row) {
  if (row?.rhythm !== "vf") return { detail: "Organization, during VF only" };
  if (!row.organization) return { detail: `Organization: ${row.reasons?.ndi_pct ?? "measuring"}` };
  return { text: row.organization, detail: "Organization, by NDI", tone: row.organization };
}

function goodLeads(row) {
  if (!row || !store.setup?.surface.length) return { detail: "Good leads" };
  const total = store.setup.surface.length;
  const good = total - Object.keys(store.status.bad_leads).length;
  const tone = good < FEW_GOOD_LEADS * total ? "warning" : "";
  return { text: `${good} / ${total}`, detail: "Good leads", tone };
}

function recording(heard) {
  const disk = store.status?.recording;
  if (!heard) return { detail: store.status ? "Recording unknown" : "Recording" };
  if (!disk || disk.state === "off") return { text: "○ Off", detail: "Not recording" };
  if (disk.state === "failed") return { text: "✕ Failed", detail: "Not recording", tone: "alarm" };
  const left = [
    disk.free_bytes == null ? "" : `${bytes(disk.free_bytes)} free`,
    disk.left_s == null ? "" : duration(disk.left_s),
  ];
  const detail = left.filter(Boolean).join(" · ");
  return disk.low
    ? { text: "⚠ Disk low", detail, tone: "warning" }
    : { text: "● Recording", detail };
}

function latency(row) {
  const latencyMs = row && store.status.latency_ms;
  if (latencyMs == null) return { detail: "Latency" };
  const slow = latencyMs > SLOW_LATENCY_MS;
  const text = latencyMs < 1000 ? `${fixed(latencyMs, 0)} ms` : `${fixed(latencyMs / 1000, 1)} s`;
  return slow ? { text, detail: "⚠ Latency", tone: "warning" } : { text, detail: "Latency" };
}

export function updateVitals() {
  const life = liveness();
  const row = life.current ? store.latest.window : undefined;
  show("status", status(life));
  show("rhythm", rhythm(row));
  show("pace", pace(row));
  show("organization", organization(row));
  show("good-leads", goodLeads(row));
  show("recording", recording(life.heard));
  show("latency", latency(row));
  setAttribute(document.body, "data-current", life.current);
  const title = `${life.state}${row?.rhythm === "vf" ? " · VF" : ""} · Torsoscope`;
  if (document.title !== title) document.title = title;
}
