// The rig as it is being set up. The monitor keeps it, checks each change, and answers with all of it.

import { ask } from "../commands.js";
import { redraw } from "../redraw.js";
import { store } from "../store.js";
import { askFirst } from "./parts.js";
import { ongoingVf, runs } from "./run-state.js";

// With its encoding, a larger file would not fit into one command.
const LARGEST_UPLOAD = 700_000;
// A refusal that is younger than this has not been read.
const UNREAD_MS = 1000;

export const draft = { shown: null, error: "", waiting: 0 };

let queue = Promise.resolve(true);
let refusedAt = -Infinity;

/** Send one change after those before it. Returns whether it was taken. */
export function change(kind, entry = undefined, text = undefined) {
  draft.waiting += 1;
  queue = queue.then(async () => {
    const answer = await ask({ command: "rig", kind, entry, text });
    draft.waiting -= 1;
    if (answer.ok) draft.shown = answer;
    else refusedAt = performance.now();
    if (kind !== "show" || !answer.ok) draft.error = answer.ok ? "" : answer.error;
    redraw();
    return answer.ok;
  });
  return queue;
}

/** A click may just have sent the change of a field. Returns whether all was taken. */
export async function settled(click) {
  await change("show");
  return !draft.error || refusedAt < click.timeStamp - UNREAD_MS;
}

/** Send the file that was chosen in `input`, which can then choose the same one again. */
export async function upload(kind, input, entry = {}) {
  const [file] = input.files;
  if (!file) return;
  if (file.size > LARGEST_UPLOAD) {
    draft.error = `${file.name} is too large; a montage or thresholds file is a few kB`;
    redraw();
  } else {
    const bytes = new Uint8Array(await file.arrayBuffer());
    const content = btoa(Array.from(bytes, (byte) => String.fromCharCode(byte)).join(""));
    await change(kind, { name: file.name, content, ...entry });
  }
  input.value = "";
}

/** A run has one stream and one rig, so changing either ends a run that has begun. */
export async function mayEndRun(title, yes, caution = "") {
  const hasBegun = store.setup || store.status.recording.state !== "off";
  if (!runs()?.present || !hasBegun) return true;
  const lines = [
    "The run so far is saved as it is, and a new run begins. Its phase, baseline and left-out leads start afresh.",
    caution && `⚠ ${caution}`,
    ongoingVf(),
  ];
  return askFirst({ title, lines, yes, no: "Not now" });
}

/** Put the draft in force. Returns whether it is. */
export async function apply() {
  const { applied, stream_note } = draft.shown;
  const agreed =
    applied || (await mayEndRun("Use this rig now?", "Use it, in a new run", stream_note));
  return agreed && change("apply");
}
