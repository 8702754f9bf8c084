// What the rig gives as it stands, and what each missing piece would add.

import { element, named } from "../dom.js";
import { counted } from "../numbers.js";
import { hint, placedCount } from "./parts.js";

// Fewer do not outline a trunk.
const FEWEST_PLACED = 8;

function item(name, title, has, text) {
  const heading = element("b", {}, `${has ? "✓" : "○"} ${title}`);
  return named("div.unlock", `unlock-${name}`, { "data-has": has }, heading, hint(text));
}

function ofTorso({ surface, roles, ecg12, missing }) {
  const placed = placedCount(surface);
  const [left, right] = ["left", "right"].map(
    (side) => surface.filter((one) => one.side === side).length,
  );
  const lacking = Object.keys(roles).filter((role) => !roles[role]);
  const items = [];
  if (placed || missing.includes("positions")) {
    const text = placed
      ? `${placed} of ${counted(surface.length, "lead")} placed.`
      : "Place the electrodes (step 3). Until then the map is only a grid in channel order.";
    items.push(item("map", "Torso map", placed >= FEWEST_PLACED, text));
  }
  if ((left && right) || missing.includes("sides")) {
    const text =
      left && right
        ? `${left} leads on the left, ${right} on the right.`
        : "They follow from the places, and give the markers that compare the two sides.";
    items.push(item("sides", "Left and right", Boolean(left && right), text));
  }
  const text = ecg12
    ? "Its traces and its own four VF markers."
    : `Assign ${lacking.join(", ")} (step 3) for its traces and its own four VF markers.`;
  return [...items, item("ecg12", "12-lead ECG", ecg12, text)];
}

export function unlocks(shown) {
  const { stream, channels, surface, invasive, refusal, missing, notes, stream_note } = shown;
  if (!stream) return [item("stream", "Signal", false, "Choose a stream (step 1).")];
  const leads = counted(surface.length + invasive.length, "lead");
  const hasRegions = !missing.includes("regions");
  const regions = hasRegions
    ? "Between regions of the sock."
    : "Upload a table whose region column names two regions of the sock.";
  return [
    item("stream", "Signal", true, `${counted(channels.length, "channel")} at ${stream.fs} Hz.`),
    item("markers", "Rhythm and markers", !refusal, refusal ? `${refusal}.` : `From ${leads}.`),
    ...(surface.length ? ofTorso(shown) : []),
    ...(invasive.some(({ group }) => group === "sock")
      ? [item("regions", "Repolarization gradient", hasRegions, regions)]
      : []),
    ...[stream_note, ...notes]
      .filter(Boolean)
      .map((note) => named("p.hint.note", "setup-note", {}, note)),
  ];
}
