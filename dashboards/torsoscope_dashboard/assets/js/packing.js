// Traces and waves that were packed for a slow link, as the page expects them again.

import { SIGNALS, floats } from "./store.js";

const PACKED_KEYS = { trace: SIGNALS, wave: ["mv"] };
const MISSING = 255;
const PIECE_BYTES = 0x4000;

function base64(bytes) {
  let text = "";
  for (let first = 0; first < bytes.length; first += PIECE_BYTES) {
    text += String.fromCharCode.apply(null, bytes.subarray(first, first + PIECE_BYTES));
  }
  return btoa(text);
}

function unpacked(packed, n) {
  const { leads, stride } = packed;
  const [low, step, codes] = [floats(packed.low), floats(packed.step), atob(packed.codes)];
  const mv = new Float32Array(n * leads).fill(NaN);
  for (let position = 0; position < codes.length; position++) {
    const [sample, kept] = [Math.floor(position / low.length), position % low.length];
    const code = codes.charCodeAt(position);
    if (code !== MISSING) mv[sample * leads + kept * stride] = low[kept] + code * step[kept];
  }
  return base64(new Uint8Array(mv.buffer));
}

/** In place. Leads that were left out become NaN. */
export function unpack(messages) {
  for (const [topic, message] of messages) {
    for (const key of PACKED_KEYS[topic] ?? []) {
      if (message[key]?.codes) message[key] = unpacked(message[key], message.n);
    }
  }
}
