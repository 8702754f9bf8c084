// The automatic gain: the standard one that fills the rows, left alone until it is far off.

import { PX_PER_MM } from "../charts/paper.js";
import { shown } from "../time/moment.js";

export const GAINS_MM_MV = [0.25, 0.5, 1, 2.5, 5, 10, 20, 40, 80];
// More would blow noise up into something like VF.
const MOST_MM_MV = 40;
const TALLEST_MM = 70;
// In one column, tall waves may reach a little into the next row.
const ROW_OVERLAP = 1.3;
const PERIOD_S = 1;

export class AutoGain {
  mmPerMv = 10;
  #atS = -Infinity;
  #key = "";

  follow(buffer, leads, { traceHeight, columns }) {
    const key = `${traceHeight} ${leads.map((lead) => lead.label)}`;
    const { timeS, latest } = shown();
    const holding = ["asystole", "artifact"].includes(latest.window?.rhythm);
    if (key === this.#key && (holding || Math.abs(timeS - this.#atS) < PERIOD_S)) return;

    const good = leads.filter((lead) => !lead.fault).map((lead) => lead.index);
    const roomMm = (traceHeight / PX_PER_MM) * (columns === 1 ? ROW_OVERLAP : 1);
    const filling = Math.min(roomMm, TALLEST_MM) / 2 / buffer.typicalPeakMv(good, timeS);
    const fits = filling > 0.7 * this.mmPerMv && filling < 3 * this.mmPerMv;
    if (Number.isFinite(filling) && (key !== this.#key || !fits)) {
      const most = Math.min(filling, MOST_MM_MV);
      this.mmPerMv = GAINS_MM_MV.findLast((gain) => gain <= most) ?? GAINS_MM_MV[0];
    }
    [this.#key, this.#atS] = [key, timeS];
  }
}
