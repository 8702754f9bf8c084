// The optional sound at VF onset.

import { preference } from "./preferences.js";
import { openEpisode } from "./store.js";

const TONES_HZ = [880, 660, 880];
const TONE_S = 0.18;
const VOLUME = 0.25;

let audio = null;
let soundedEpisode;

/** "off", "on", or "blocked": after a reload, browsers stay mute until a click or a key. */
export function soundState() {
  if (!preference("sound", false)) return "off";
  if (!navigator.userActivation?.hasBeenActive && !audio) return "blocked";
  return "on";
}

export function playTones() {
  audio ??= new AudioContext();
  const volume = new GainNode(audio, { gain: VOLUME });
  volume.connect(audio.destination);
  TONES_HZ.forEach((frequency, position) => {
    const tone = new OscillatorNode(audio, { frequency });
    const startS = audio.currentTime + position * TONE_S;
    tone.connect(volume);
    tone.start(startS);
    tone.stop(startS + 0.8 * TONE_S);
  });
}

/** Sound an episode that has just opened, but not one that came with the history. */
export function soundNewEpisode(fromHistory) {
  const episode = openEpisode()?.episode;
  const isNew = episode !== undefined && episode !== soundedEpisode;
  if (isNew && !fromHistory && soundState() === "on") playTones();
  soundedEpisode = episode;
}
