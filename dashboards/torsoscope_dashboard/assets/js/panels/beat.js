// The beat on show over the baseline beat, with its marks and how sure its T end is.

import { BeatChart, MARKS, curveOf } from "../charts/beat.js";
import { Surface, theme } from "../charts/canvas.js";
import { CursorLine } from "../charts/cursor-line.js";
import { Handles } from "../charts/handles.js";
import { BeatTools } from "../corrections/beats.js";
import { byId, setAttribute, setLongText, setShown, setText } from "../dom.js";
import { offerSaving } from "../figures/save.js";
import { isDoubtful, whyNoRow } from "../markers.js";
import { clock, fixed, linear, signed } from "../numbers.js";
import { Menu } from "../preferences.js";
import { moveTo } from "../time/cursor.js";
import { beatAtCursor, leadFault, setup, shown, whyNoWave } from "../time/moment.js";

const ALL_LEADS = "";
const ALL_LEADS_NAME = "RMS of good leads";
const FIGURE_PX = { width: 420, height: 300, caption: 40 };

function flaw({ reason, t_peak_s, corrected }) {
  if (reason === "rejected") return "rejected";
  if (reason?.includes("T wave")) return reason;
  if (reason) return `no T ${t_peak_s == null ? "wave" : "end"}: ${reason}`;
  return corrected?.includes("beat") ? "corrected" : "";
}

export class BeatPanel {
  #chart;
  #line;
  #handles;
  #tools = new BeatTools();
  #menu = new Menu("beat-lead");
  #label = ALL_LEADS;

  constructor() {
    const canvas = byId("beat-chart");
    this.#chart = new BeatChart(new Surface(canvas));
    this.#line = new CursorLine(canvas.parentElement);
    this.#handles = new Handles(canvas.parentElement);
    canvas.onclick = ({ offsetX }) => {
      const { axis } = this.#chart;
      const { held, waves } = shown();
      if (held && axis && waves.latest)
        moveTo(waves.latest.t_s + linear(axis.px, axis.range)(offsetX) / 1000);
    };
    byId("beat-mark").onclick = () => this.#handles.focusNext();
    offerSaving("beat-save", () => this.#figure());
  }

  update() {
    const labels = setup().surface.map(({ label }) => [label, label]);
    this.#label = this.#menu.offer(
      labels.length > 1 ? [[ALL_LEADS, ALL_LEADS_NAME], ...labels] : labels,
    );
    this.#tools.update(labels.length > 1 ? this.#label : "");
    const beat = beatAtCursor();
    setShown(byId("confidence"), beat?.t_end_confidence != null);
    setAttribute(byId("confidence"), "data-doubtful", isDoubtful(beat));
    setText(byId("value-t_end_confidence"), fixed(beat?.t_end_confidence, 2));
    setText(byId("confidence-remark"), isDoubtful(beat) ? "doubtful" : "");
    const fault = leadFault(this.#label);
    const parts = [
      ...this.#keys(),
      shown().waves.baseline ? "" : "no baseline yet: press B",
      beat ? flaw(beat) : "",
      beat && !beat.reason && !fault ? this.#leadFlaw() : "",
      fault ? `✕ this lead is left out: ${fault}` : "",
    ];
    setLongText(byId("beat-caption"), parts.filter(Boolean).join(" · "));
  }

  draw(withCharts) {
    const { held, timeS, waves } = shown();
    if (withCharts) {
      const { latest, baseline, look } = this.#read();
      const doubted = { label: "T end?", tone: "doubtful" };
      const marks = (latest ? this.#tools.handles(latest) : []).map((mark) =>
        look.doubtful && mark.name === "mark-t_end_s" ? { ...mark, ...doubted } : mark,
      );
      this.#chart.draw(latest, baseline, { ...look, labelled: !marks.length });
      const text = (ms, { name, value }) =>
        name.startsWith("place") ? `T end at ${fixed(ms, 0)} ms` : `${signed(ms - value, 0)} ms`;
      this.#handles.show(marks, { ...this.#chart.axis, step: 1, text });
    }
    const { axis } = this.#chart;
    if (!axis || !held || !waves.latest) return this.#line.hide();
    this.#line.show(1000 * (timeS - waves.latest.t_s), axis.range, axis.px);
  }

  #leadFlaw() {
    const index = setup().surface.findIndex(({ label }) => label === this.#label);
    const reason = shown().waves.latest?.lead_reasons?.[index];
    return reason ? `in this lead: ${reason}` : "";
  }

  #keys() {
    const { latest, baseline } = shown().waves;
    return [
      latest && !whyNoRow("beat") ? `━ beat ${latest.beat} at ${clock(latest.t_s, 1)}` : "",
      baseline ? `╍ baseline, from ${clock(baseline.t_s)}` : "",
    ];
  }

  #read() {
    const { waves, latest, held } = shown();
    const labels = setup().surface.map(({ label }) => label);
    const good = [...labels.keys()].filter((index) => !leadFault(labels[index]));
    const lead = this.#label === ALL_LEADS ? null : labels.indexOf(this.#label);
    const curve = (wave) => wave && curveOf(wave, lead, good);
    const reason = whyNoRow("beat") || (held && !waves.latest ? whyNoWave() : "");
    // A live wave comes at most twice a second, so it may be a beat behind the numbers.
    const doubtful = isDoubtful(latest.beat) && latest.beat.t_s === waves.latest?.t_s;
    return {
      latest: reason ? null : curve(waves.latest),
      baseline: curve(waves.baseline),
      look: { reason, doubtful },
    };
  }

  #figure() {
    const { latest, baseline, look } = this.#read();
    if (!latest) return null;
    const { width, height, caption } = FIGURE_PX;
    const curves = Object.entries({ beat: latest, baseline }).filter(([, curve]) => curve);
    const lead = this.#label || ALL_LEADS_NAME;
    return {
      name: `beat at ${clock(shown().waves.latest.t_s, 1)}, ${lead}`,
      width,
      height: height + caption,
      draw: (sheet) => {
        new BeatChart(sheet.part(0, height)).draw(latest, baseline, { ...look, labelled: true });
        const lines = [
          "Time from the QRS (ms)",
          [lead, ...this.#keys()].filter(Boolean).join(" · "),
        ];
        const below = sheet.part(height);
        lines.forEach((line, n) =>
          below.text(line, width / 2, (0.5 + 1.5 * n) * theme().rem, { align: "center" }),
        );
      },
      data: () => [
        ["curve", "t_ms", "mv", "mark"],
        ...curves.flatMap(([name, { mv, marksMs, startMs, stepMs }]) => [
          ...mv.map((value, n) => [name, startMs + n * stepMs, value, ""]),
          ...Object.entries(MARKS).map(([mark, words]) => [name, marksMs[mark], null, words]),
        ]),
      ],
    };
  }
}
