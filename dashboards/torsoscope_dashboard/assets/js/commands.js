// Commands to the monitor, and the brief message that says how each went.

import { byId, setShown } from "./dom.js";

const TOAST_MS = { done: 2500, failed: 8000 };
const ANSWER_WAIT_MS = 8000;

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
      signal: AbortSignal.timeout(ANSWER_WAIT_MS),
    });
    if (response.ok) return await response.json();
    return { ok: false, error: `the page's server refused it (${response.status})` };
  } catch {
    return { ok: false, error: "the page's server did not answer" };
  }
}

/** Send a command, and say so if it fails. */
export async function send(request) {
  const answer = await ask(request);
  if (!answer.ok) toast(`Not done: ${answer.error}`, "failed");
}
