// Commands to the monitor, and the brief message that says how each went.

import { byId, setShown } from "./dom.js";

const TOAST_MS = { done: 2500, failed: 8000 };
// The operator is told soon if a note was not taken; reading and correcting may take longer.
const WAIT_MS = { usual: 8000, long: 120_000 };
const LONG_COMMANDS = [
  "overview",
  "rows",
  "moment",
  "find",
  "correct",
  "remove",
  "undo",
  "redo",
  "rig",
  "run",
];

let toastTimer;

export function toast(text, tone) {
  const box = byId("toast");
  box.textContent = text;
  box.dataset.tone = tone;
  setShown(box, true);
  clearTimeout(toastTimer);
  toastTimer = setTimeout(() => setShown(box, false), TOAST_MS[tone]);
}

/** Send a command and return the monitor's answer: `ok`, or else `error`. */
export async function ask(request) {
  try {
    const response = await fetch("/command", {
      method: "POST",
      headers: { "Content-Type": "application/json" },
      body: JSON.stringify(request),
      signal: AbortSignal.timeout(
        WAIT_MS[LONG_COMMANDS.includes(request.command) ? "long" : "usual"],
      ),
    });
    if (response.ok) return await response.json();
    return { ok: false, error: `the page's server refused it (${response.status})` };
  } catch {
    return { ok: false, error: "the page's server did not answer" };
  }
}

/** Send a command, and say so if it fails. Returns whether it was done. */
export async function send(request) {
  const answer = await ask(request);
  if (!answer.ok) toast(`Not done: ${answer.error}`, "failed");
  return answer.ok;
}
