// What the monitor's rhythms are called.

export const RHYTHM_NAMES = {
  unknown: "Unknown",
  beats: "Beats",
  vt: "VT",
  vf: "VF",
  asystole: "Asystole",
  artifact: "Artifact",
};

// The rhythms that the operator must not miss, as they are written within a sentence.
export const ALARMING_RHYTHMS = { vf: "VF", vt: "VT", asystole: "asystole" };
