// Keeps the screen on during a run, when nobody has a hand free to touch it.

const RETRY_MS = 10_000;

let lock = null;
let askedMs = -Infinity;
let refused = false;

async function ask() {
  askedMs = performance.now();
  try {
    lock = await navigator.wakeLock.request("screen");
    [askedMs, refused] = [-Infinity, false];
  } catch {
    // Browsers offer it only on localhost or over HTTPS, and not while saving power.
    refused = true;
  }
}

/** Call it often: the browser takes the lock away whenever the tab is hidden. False if it fails. */
export function keepAwake(wanted) {
  const held = lock && !lock.released;
  if (held && !wanted) lock.release();
  if (!held && wanted && !document.hidden && performance.now() - askedMs > RETRY_MS) ask();
  return !(wanted && refused);
}
