// Stepping the cursor to the next beat, episode, note or doubtful mark.

import { ask, toast } from "../commands.js";
import { waitWhile } from "../liveness.js";
import { isDoubtful } from "../markers.js";
import { store } from "../store.js";
import { cursorS, followsReplay, moveTo } from "./cursor.js";
import { isSeeking } from "./moment.js";
import { LEAD_IN_S, isPlaying, playFrom } from "./player.js";
import { overview } from "./record.js";
import { arrhythmias, run } from "./run.js";

export const STEPS = {
  beat: "beat",
  episode: "episode",
  note: "note or phase",
  doubtful: "doubtful mark",
  attempt: "attempt",
  shock: "shock",
};
// Nearer than this is where the cursor already is.
const SAME_S = 0.002;

// Steps wait for each other, so that five presses make five steps.
let queue = Promise.resolve();

const timesOf = (rows) => rows.map(({ t_s }) => t_s);
const eventsOf = (...kinds) => timesOf(run().events.filter(({ kind }) => kinds.includes(kind)));
const KNOWN_TIMES = {
  beat: () => timesOf(store.tables.beat.rows),
  doubtful: () => timesOf(store.tables.beat.rows.filter(isDoubtful)),
  episode: () => arrhythmias().map(({ onset_s }) => onset_s),
  note: () => eventsOf("note", "phase", "baseline"),
  attempt: () => timesOf(run().attempts),
  shock: () => eventsOf("shock"),
};

async function find(kind, fromS, direction) {
  const beyond = (timeS) => direction * (timeS - fromS) > SAME_S;
  const times = KNOWN_TIMES[kind]();
  // The browser holds only some of the beats, but it has the newest.
  if (overview() && ["beat", "doubtful"].includes(kind)) {
    const answer = await ask({ command: "find", kind, t_s: fromS + direction * SAME_S, direction });
    if (!answer.ok) throw new Error(answer.error);
    times.push(answer.t_s ?? NaN);
  }
  return times.filter(beyond).sort((a, b) => direction * (a - b))[0];
}

async function go(kind, direction) {
  const playsOn = kind === "episode" && followsReplay();
  const timeS = await find(kind, cursorS() + (playsOn ? LEAD_IN_S + direction : 0), direction);
  if (timeS !== undefined) return playsOn ? playFrom(timeS - LEAD_IN_S) : moveTo(timeS);
  const unread = store.status?.replay && overview()?.growing !== false && direction > 0;
  const where = direction > 0 ? "later" : "earlier";
  toast(
    `No ${where} ${STEPS[kind]}${unread ? " yet: the file is still being analysed" : ""}`,
    "done",
  );
}

function enqueue(act) {
  queue = queue.then(act).catch((error) => toast(`Not done: ${error.message}`, "failed"));
}

export function step(kind, direction) {
  enqueue(() => go(kind, direction));
}

/** Do `act` once earlier steps have landed, and before later ones: keys can outrun the page. */
export function inTurn(act) {
  enqueue(async () => {
    await waitWhile(() => isSeeking() && !isPlaying());
    act();
  });
}
