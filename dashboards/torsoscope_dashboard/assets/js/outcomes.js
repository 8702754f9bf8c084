// What an S1–S2 attempt can lead to, from least to most.

export const OUTCOMES = {
  no_capture: { symbol: "○", name: "no capture" },
  capture: { symbol: "●", name: "capture" },
  repetitive: { symbol: "◆", name: "repetitive" },
  nonsustained_vt: { symbol: "□", name: "non-sustained VT" },
  sustained_vt: { symbol: "■", name: "sustained VT" },
  vf: { symbol: "▲", name: "VF" },
  unknown: { symbol: "?", name: "unknown" },
};

export function outcomeOf({ outcome }) {
  return OUTCOMES[outcome] ?? OUTCOMES.unknown;
}
