// Frames from the server, in order and with none missing. Each is set on a hidden element.

import { byId } from "./dom.js";

/** Call `receive` with each frame. The first holds everything; each later one, what has changed. */
export function watchFrames(receive) {
  const carrier = byId("frame");
  let lastId = null;
  let requests = 0;
  const requestEverything = () =>
    window["dash_clientside"].set_props("request", { data: ++requests });

  new MutationObserver(() => {
    const frame = JSON.parse(carrier.dataset.frame);
    if (frame.reset || frame.follows === lastId) {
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
