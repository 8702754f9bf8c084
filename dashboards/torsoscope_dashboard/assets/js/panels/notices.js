// Banners, the waiting screen, and the footer's assumptions and problems.

import { keepAwake } from "../awake.js";
import { byId, emptyNote, render, setLongText, setShown, setText, table } from "../dom.js";
import { linkProblem, liveness } from "../liveness.js";
import { clock } from "../numbers.js";
import { ALARMING_RHYTHMS, RHYTHM_NAMES } from "../rhythms.js";
import { nowS, openEpisode, store } from "../store.js";
import { isHeld, isLive, isReview, release } from "../time/cursor.js";
import { overview } from "../time/record.js";
import { run } from "../time/run.js";

export const NO_STREAM =
  "No LSL stream is in reach. Is the amplifier's app linked, and let through the firewall?";
const MAY_SLEEP = "This browser cannot keep the screen on: turn off its sleep yourself.";

// The warnings that have been dismissed on this screen.
const dismissed = new Set();

/** The next heart's warning is news, in the same words too. A replay begins a run at each seek. */
const keyOf = (text) => `${isLive() ? store.status?.run : ""} ${text}`;

export function warnings() {
  return run().events.filter(({ kind }) => kind === "warning");
}

const unreadWarning = () => warnings().findLast(({ text }) => !dismissed.has(keyOf(text)))?.text;

/** While the past is on show, an alarm about the present. */
function presentAlarm(state) {
  const rhythm = store.latest.window?.rhythm;
  if (!isHeld() || state !== "LIVE" || !ALARMING_RHYTHMS[rhythm]) return "";
  const episode = rhythm === "vf" && openEpisode();
  const lasted = episode ? ` for ${clock(nowS() - episode.onset_s)}` : "";
  return `NOW: ${RHYTHM_NAMES[rhythm]}${lasted}. This page shows the past: Esc returns.`;
}

export function startNotices() {
  byId("present-banner").onclick = release;
  byId("warning-dismiss").onclick = () => dismissed.add(keyOf(unreadWarning()));
}

export function problems() {
  const noSignal = isReview() && overview()?.signal_error;
  return [...(store.status?.problems ?? []), store.complaint, linkProblem(), noSignal].filter(
    Boolean,
  );
}

function showBanner(id, text) {
  setShown(byId(id), text);
  setText(byId(id), text);
}

function showLines(id, mark, lines) {
  const count = lines.length > 1 ? `(${lines.length}) ` : "";
  setShown(byId(id), lines.length);
  setLongText(byId(id), lines.length ? `${mark} ${count}${lines.join(" · ")}` : "");
}

function streamsInReach(streams) {
  if (!streams) return [];
  if (!streams.length) return emptyNote(NO_STREAM);
  return table(
    ["Stream in reach", "Type", "Channels", "Rate", "Host"],
    streams.map((s) => [s.name, s.type, s.n_channels, s.fs ? `${s.fs} Hz` : "irregular", s.host]),
  );
}

export function updateNotices() {
  const { state, detail, heard } = liveness();
  const waiting = state === "WAITING" || !store.setup;
  setShown(byId("waiting"), waiting);
  const awaited = heard && store.status.attached ? "the analysis" : "a signal";
  setText(byId("waiting-title"), isReview() ? "Opening the run" : `Waiting for ${awaited}`);
  setText(byId("waiting-detail"), detail);
  render(
    byId("waiting-streams"),
    (waiting && heard && !store.status.attached && store.status.visible) || null,
    streamsInReach,
  );

  showBanner("stale-banner", state === "STALE" ? `STALE: nothing here is current. ${detail}` : "");
  const disk = store.status?.recording;
  const failed = disk?.state === "failed";
  showBanner("recording-banner", failed ? `RECORDING STOPPED: ${disk.error}` : "");

  showBanner("present-banner", presentAlarm(state));
  setShown(byId("warning-banner"), unreadWarning());
  setText(byId("warning-text"), `⚠ ${unreadWarning()}`);

  showLines("problems", "⚠", problems());
  // A run that has stalled needs a lit screen most of all.
  const isAwake = keepAwake(Boolean(store.status) && !store.status.ended && !isReview());
  showLines("assumptions", "Note:", [
    ...(store.setup?.notes ?? []),
    ...(isAwake ? [] : [MAY_SLEEP]),
  ]);
}
