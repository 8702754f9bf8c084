// Freezing the charts and scrolling back, while the store goes on filling.

import { clamp } from "./numbers.js";
import { nowS, store } from "./store.js";

let frozen = null;

const identity = () => `${store.status?.run} ${store.setup?.segment}`;
const anyOf = (traces) => Object.values(traces)[0];

export function isFrozen() {
  return frozen !== null;
}

/** What charts draw: `traces`, `latest` and `waves` up to `endS`, and trends up to `nowS`. */
export function shown() {
  const { traces, latest, waves } = store;
  return frozen ?? { traces, latest, waves, nowS: nowS(), endS: anyOf(traces)?.endS ?? nowS() };
}

/** The `startS` and `endS` of the traces that charts can draw; undefined if there are none. */
export function reach() {
  return anyOf(shown().traces);
}

export function freeze() {
  if (frozen || !reach()) return;
  const present = shown();
  const copies = Object.entries(present.traces).map(([name, buffer]) => [name, buffer.copy()]);
  frozen = {
    ...present,
    traces: Object.fromEntries(copies),
    latest: { ...present.latest },
    waves: { ...present.waves },
    identity: identity(),
  };
}

export function thaw() {
  frozen = null;
}

/** Put `timeS` at the right edge of the frozen traces, as far as they reach. */
export function scrollTo(timeS) {
  if (!frozen) return;
  const { startS, endS } = reach();
  frozen.endS = clamp(timeS, Math.min(startS + 1, endS), endS);
}

export function scrollBy(seconds) {
  scrollTo(shown().endS + seconds);
}

/** A frozen picture cannot be drawn with another run's leads and times. */
export function leaveOldReview() {
  if (frozen && frozen.identity !== identity()) thaw();
}
