// The bar under every view: the whole run, the cursor, and playing and stepping.

import { Surface } from "../charts/canvas.js";
import { CursorLine } from "../charts/cursor-line.js";
import { drawOverview } from "../charts/overview.js";
import { byId, fillMenu, onChoice, setAttribute, setShown, setText } from "../dom.js";
import { liveness } from "../liveness.js";
import { MISSING, clock, fixed, linear } from "../numbers.js";
import { Menu } from "../preferences.js";
import { RHYTHM_NAMES } from "../rhythms.js";
import { store } from "../store.js";
import { cursorS, followsReplay, isHeld, isLive, moveTo, release } from "../time/cursor.js";
import { isSeeking, shown } from "../time/moment.js";
import { isPlaying, playFrom, setSpeed, speed, speeds, togglePlaying } from "../time/player.js";
import { runSpan } from "../time/run.js";
import { STEPS, step } from "../time/steps.js";

// A live run that has only just begun fills this much of the bar.
const SHORTEST_LIVE_S = 60;

function rangeS() {
  const [firstS, lastS] = runSpan();
  return [firstS, Math.max(lastS, firstS + (isLive() ? SHORTEST_LIVE_S : 1))];
}

function presentInBrief() {
  const row = liveness().current && store.latest.window;
  if (!row) return "";
  const rate = row.rhythm === "beats" && row.heart_rate_bpm;
  return `: ${rate ? `${fixed(rate, 0)} bpm` : RHYTHM_NAMES[row.rhythm]}`;
}

export class RunBar {
  #surface = new Surface(byId("overview"));
  #line = new CursorLine(byId("overview").parentElement);
  #stepMenu = new Menu("step");
  #step = "beat";
  // A playing replay is sought once, when the pointer lets go.
  #draggedS = null;

  constructor() {
    const { canvas } = this.#surface;
    byId("play").onclick = togglePlaying;
    byId("freeze").onclick = () => (isHeld() ? release() : moveTo(cursorS()));
    byId("step-back").onclick = () => step(this.#step, -1);
    byId("step-on").onclick = () => step(this.#step, 1);
    onChoice(byId("speed"), (value) => setSpeed(Number(value)));
    canvas.onpointerdown = (event) => {
      if (!event.button) canvas.setPointerCapture(event.pointerId);
      this.#drag(event);
    };
    canvas.onpointermove = (event) => this.#drag(event);
    canvas.onpointerup = canvas.onpointercancel = () => {
      if (this.#draggedS !== null) playFrom(this.#draggedS);
      this.#draggedS = null;
    };
  }

  update() {
    const moving = isPlaying() || followsReplay();
    setText(byId("play").firstChild, moving ? "Pause" : "Play");
    for (const id of ["play", "speed"]) byId(id).toggleAttribute("disabled", isLive() && !isHeld());
    fillMenu(
      byId("speed"),
      speeds().map((value) => [value, `× ${value}`]),
      speed(),
    );
    this.#step = this.#stepMenu.offer(Object.entries(STEPS));
    setAttribute(byId("step-back"), "title", `Previous ${STEPS[this.#step]}`);
    setAttribute(byId("step-on"), "title", `Next ${STEPS[this.#step]}`);
    setShown(byId("freeze"), isLive());
    setText(byId("freeze").firstChild, isHeld() ? `Back to now${presentInBrief()}` : "Freeze");
    setAttribute(byId("freeze"), "aria-pressed", isHeld());
    setAttribute(document.body, "data-held", isHeld());
    setAttribute(document.body, "data-past", isHeld() && isLive());
    setAttribute(document.body, "data-seeking", isSeeking() && !isPlaying());
    this.#writeTime();
  }

  /** `viewS` is the stretch that the trends show. */
  draw(withCharts, viewS) {
    const surface = this.#surface;
    const range = rangeS();
    const zoomed = isHeld() && viewS && viewS[1] - viewS[0] < 0.99 * (range[1] - range[0]);
    if (withCharts && surface.fit()) drawOverview(surface, range, zoomed ? viewS : null);
    if (withCharts || isHeld())
      this.#line.show(this.#draggedS ?? cursorS(), range, [1, surface.width - 1]);
    if (isPlaying()) this.#writeTime();
  }

  #writeTime() {
    const { held, timeS, current } = shown();
    setText(byId("cursor"), held ? clock(timeS, 3) : current ? clock(timeS) : MISSING);
  }

  #drag({ pointerId, offsetX }) {
    if (!this.#surface.canvas.hasPointerCapture(pointerId)) return;
    const timeS = linear([0, this.#surface.width], rangeS())(offsetX);
    if (followsReplay()) this.#draggedS = timeS;
    else moveTo(timeS);
  }
}
