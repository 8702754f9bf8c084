// Frames from the server, in order and with none missing. Each is set on a hidden element.

import { byId } from "./dom.js";
import { unpack } from "./packing.js";

const LOOPBACK_NAMES = ["127.0.0.1", "localhost", "[::1]"];

/**
 * Call `receive` with each frame. The first holds everything; each later one, what has changed.
 * Each gains `made_s`, a time on this browser's clock before which it cannot have been made.
 */
export function watchFrames(receive) {
  const carrier = byId("frame");
  let lastId = null;
  let requests = 0;
  let heardS = performance.now() / 1000;
  const remote = !LOOPBACK_NAMES.includes(location.hostname);
  const requestEverything = () =>
    window["dash_clientside"].set_props("request", { data: { number: ++requests, remote } });

  new MutationObserver(() => {
    const frame = JSON.parse(carrier.dataset.frame);
    // The server waits until we have had the frame before, so its clock need not be known.
    const earliestS = heardS + frame.waited_s;
    heardS = performance.now() / 1000;
    frame.made_s = Math.min(earliestS, heardS);
    if (frame.reset || frame.follows === lastId) {
      unpack(frame.messages);
      receive(frame);
      lastId = frame.id;
    } else if (lastId !== null) {
      // One was missed, or could not be applied.
      lastId = null;
      requestEverything();
    }
  }).observe(carrier, { attributeFilter: ["data-frame"] });
  requestEverything();
}
