// The top row: what must be readable from across the room, whatever the view.

import { deskState } from "../corrections/desk.js";
import { byId, setAttribute, setLongText, setShown, setText } from "../dom.js";
import { linkDelayS, liveness } from "../liveness.js";
import { whyNoRow } from "../markers.js";
import { MISSING, bytes, clock, counted, duration, fixed } from "../numbers.js";
import { RHYTHM_NAMES } from "../rhythms.js";
import { nowS, store } from "../store.js";
import { RESTING_S, isLive, isReview } from "../time/cursor.js";
import { setup, shown } from "../time/moment.js";
import { overview } from "../time/record.js";
import { arrhythmiaAt } from "../time/run.js";

const SLOW_LATENCY_MS = 250;
// Below this share of good leads, the maps and NDI deserve a second look.
const FEW_GOOD_LEADS = 0.8;

// An episode is closed some seconds after another rhythm is back; its clock stops at once.
const EPISODE_RHYTHMS = ["vf", "artifact", "unknown"];
const WHY_NO_RATE = {
  vf: "none in VF",
  asystole: "no beats",
  artifact: "hidden by artefact",
  unknown: "the rhythm is not known",
};
const RHYTHM_TONES = { vf: "alarm", vt: "warning", asystole: "warning", artifact: "warning" };

function show(name, { text = MISSING, detail, tone = "" }) {
  setText(byId(name), text);
  setLongText(byId(`${name}-detail`), detail);
  setAttribute(byId(`${name}-box`), "data-tone", text === MISSING ? "absent" : tone);
}

function busyText() {
  const busy = !isLive() && store.status.review?.busy;
  return busy ? busy.text + (busy.share == null ? "…" : `: ${fixed(100 * busy.share, 0)} %`) : "";
}

function status({ state, detail, current }) {
  if (!current) return { text: state, detail, tone: state === "STALE" ? "stale" : "" };
  const { replay } = store.status;
  const { held, timeS } = shown();
  const about = detail || busyText() || `${clock(timeS)} · ${setup()?.stream.name ?? ""}`;
  if (replay && (held || replay.ended || replay.paused)) {
    return {
      text: `REPLAY ${replay.ended && timeS > replay.position_s - RESTING_S ? "ended" : "paused"}`,
      detail: about,
      tone: "held",
    };
  }
  if (isReview())
    return { text: state, detail: busyText() || detail || overview()?.name || "", tone: "review" };
  if (held) {
    const ago = `${clock(timeS)}, ${duration(Math.max(0, nowS() - timeS))} ago · the run goes on`;
    return { text: "REVIEW", detail: ago, tone: "past" };
  }
  return { text: state, detail: about, tone: state.toLowerCase() };
}

function rhythm(row) {
  if (!row) return { detail: shown().current ? `Rhythm: ${whyNoRow("window")}` : "Rhythm" };
  const paced = row.rhythm === "beats" && shown().latest.beat?.kind === "paced";
  const { held, timeS } = shown();
  // An episode's onset is found by looking back, so it lies before the page said VF.
  const unnoticed = held && row.rhythm !== "vf" && arrhythmiaAt(timeS)?.kind === "episode";
  const then = unnoticed
    ? ", as judged at the time"
    : held && store.status?.state === "LIVE"
      ? " then"
      : "";
  const words = ["Rhythm", then, paced ? " · paced" : ""];
  return { text: RHYTHM_NAMES[row.rhythm], detail: words.join(""), tone: RHYTHM_TONES[row.rhythm] };
}

function pace(row) {
  const { held, timeS } = shown();
  const episode = row && arrhythmiaAt(held ? timeS : row.t_s);
  if (
    episode?.kind === "episode" &&
    (episode.end_s !== null || EPISODE_RHYTHMS.includes(row.rhythm))
  ) {
    const detail = `${episode.name} · ${episode.initiation}`.replace(" · unknown", "");
    return { text: clock((held ? timeS : row.t_s) - episode.onset_s), detail, tone: "episode" };
  }
  if (!row) return { detail: "Heart rate" };
  if (row.heart_rate_bpm == null || row.rhythm === "vf") {
    return { detail: `Heart rate: ${WHY_NO_RATE[row.rhythm] ?? "too few beats so far"}` };
  }
  const inVt = episode?.kind === "tachycardia" && row.rhythm === "vt";
  const detail = inVt ? `Heart rate · VT for ${clock(row.t_s - episode.onset_s)}` : "Heart rate";
  return { text: `${fixed(row.heart_rate_bpm, 0)} bpm`, detail };
}

function organization(row) {
  if (row?.rhythm !== "vf") return { detail: "Organization, during VF only" };
  if (!row.organization) return { detail: `Organization: ${row.reasons?.ndi_pct ?? "measuring"}` };
  return { text: row.organization, detail: "Organization, by NDI", tone: row.organization };
}

function goodLeads(row) {
  if (!row || !setup()?.surface.length) return { detail: "Good leads" };
  const total = setup().surface.length;
  const good = total - Object.keys(shown().badLeads).length;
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

function latency({ current }) {
  const ownMs = current && store.latest.window && !shown().held ? store.status.latency_ms : null;
  if (ownMs == null) return { detail: "Latency" };
  // The link's share is only a bound, which says little while it is small.
  const linkMs = 1000 * linkDelayS();
  const latencyMs = ownMs + (linkMs > SLOW_LATENCY_MS ? linkMs : 0);
  const slow = latencyMs > SLOW_LATENCY_MS;
  const text = latencyMs < 1000 ? `${fixed(latencyMs, 0)} ms` : `${fixed(latencyMs / 1000, 1)} s`;
  return slow ? { text, detail: "⚠ Latency", tone: "warning" } : { text, detail: "Latency" };
}

function corrections() {
  const { entries, sending, applying, progress, error } = deskState();
  const count = entries.length ? counted(entries.length, "correction") : "No corrections";
  const misfits = entries.filter(({ problem }) => problem).length;
  if (sending) return { text: "Saving…", detail: count, tone: "busy" };
  if (error) return { text: "✕ Not applied", detail: error, tone: "warning" };
  if (applying) {
    const text = progress ? `Applying ${fixed(100 * progress, 0)} %` : "Applying…";
    return { text, detail: "Saved; the numbers are not yet corrected", tone: "busy" };
  }
  if (misfits) return { text: count, detail: `⚠ ${misfits} no longer fitting`, tone: "warning" };
  return {
    text: count,
    detail: entries.length ? "Saved, and in the tables" : "The tables are automatic",
  };
}

export function updateVitals() {
  const life = liveness();
  const row = shown().current ? shown().latest.window : undefined;
  show("status", status(life));
  show("rhythm", rhythm(row));
  setText(byId("morphology"), row?.morphology ?? "");
  show("pace", pace(row));
  show("organization", organization(row));
  show("good-leads", goodLeads(row));
  show("recording", recording(life.heard));
  show("latency", latency(life));
  show("corrections", corrections());
  for (const name of ["recording", "latency"]) setShown(byId(`${name}-box`), !isReview());
  setShown(byId("corrections-box"), isReview());
  setAttribute(document.body, "data-current", life.current);
  // A tab in the background speaks of the present.
  const inVf = life.current && !isReview() && store.latest.window?.rhythm === "vf";
  const title = `${life.state}${inVf ? " · VF" : ""} · Torsoscope`;
  if (document.title !== title) document.title = title;
}
