// Banners, the waiting screen, and the footer's assumptions and problems.

import { byId, emptyNote, render, setLongText, setShown, setText, table } from "../dom.js";
import { liveness } from "../liveness.js";
import { store } from "../store.js";

export function problems() {
  return [...(store.status?.problems ?? []), store.complaint].filter(Boolean);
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
  if (!streams.length) {
    return emptyNote(
      "No LSL stream is in reach. Is the amplifier's app linked, and let through the firewall?",
    );
  }
  return table(
    ["Stream in reach", "Type", "Channels", "Rate", "Host"],
    streams.map((s) => [s.name, s.type, s.n_channels, s.fs ? `${s.fs} Hz` : "irregular", s.host]),
  );
}

export function updateNotices() {
  const { state, detail, heard } = liveness();
  const waiting = state === "WAITING" || !store.setup;
  setShown(byId("waiting"), waiting);
  setText(byId("waiting-detail"), detail);
  render(
    byId("waiting-streams"),
    (waiting && heard && store.status.visible) || null,
    streamsInReach,
  );

  showBanner("stale-banner", state === "STALE" ? `STALE: nothing here is current. ${detail}` : "");
  const disk = store.status?.recording;
  const failed = disk?.state === "failed";
  showBanner("recording-banner", failed ? `RECORDING STOPPED: ${disk.error}` : "");

  showLines("problems", "⚠", problems());
  showLines("assumptions", "Note:", store.setup?.notes ?? []);
}
