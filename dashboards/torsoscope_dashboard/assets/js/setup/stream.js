// Step 1: the streams in reach.

import { element, emptyNote, named, render, table } from "../dom.js";
import { NO_STREAM } from "../panels/notices.js";
import { change, mayEndRun } from "./draft.js";
import { action, hint } from "./parts.js";

async function choose({ name, choose: wanted }) {
  if (await mayEndRun(`Change to ${name}?`, "Change, in a new run"))
    await change("stream", undefined, wanted);
}

function row(stream) {
  const choice = stream.used
    ? element("b.good", {}, "✓ In use")
    : stream.choose === null
      ? "Nothing tells it from another: rename one"
      : action("stream-choose", "Use this stream", () => choose(stream));
  const name = element("b", {}, stream.choose ?? stream.name);
  return [name, stream.type, stream.n_channels, `${stream.fs} Hz`, stream.host, choice];
}

export function streamStep() {
  const list = named("div.streams", "setup-streams");
  return {
    title: "Stream",
    summary: ({ stream }) => stream?.name ?? "none yet",
    body: [
      hint("Choose the amplifier. Marker streams in reach are recorded with it, by themselves."),
      list,
    ],
    update: ({ streams }) =>
      render(list, streams, () =>
        streams.length
          ? table(["Stream", "Type", "Channels", "Rate", "Sent by", ""], streams.map(row))
          : emptyNote(NO_STREAM),
      ),
  };
}
