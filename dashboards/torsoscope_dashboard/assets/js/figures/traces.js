// Traces as a figure, at the speed and gain that they have on the screen, and as data.

import { theme } from "../charts/canvas.js";
import { PX_PER_MM, arrange } from "../charts/paper.js";
import { drawStill } from "../charts/still.js";
import { clock, fixed } from "../numbers.js";

const CAPTION_PX = 22;

/** `scene` is a still one; `size` is that of the panel, and `filtering` says how it is filtered. */
export function tracesFigure(scene, buffer, { width, height }, filtering) {
  const leads = scene.leads.map((lead) => ({ ...lead, chosen: false }));
  let spanS;
  return {
    name: `traces from ${clock(scene.startS, 1)}`,
    width,
    height: height + CAPTION_PX,
    draw(sheet) {
      const surface = sheet.part(0, height);
      const grid = arrange(surface, leads.length);
      spanS = grid.span / (scene.mmPerS * PX_PER_MM);
      drawStill(surface, grid, { ...scene, leads }, buffer);
      const time =
        grid.columns === 1 ? "Time (min:s)" : `${fixed(spanS, 2)} s from ${clock(scene.startS, 2)}`;
      const caption = `${time} · ${scene.mmPerS} mm/s · ${scene.mmPerMv} mm/mV · ${filtering}`;
      sheet.part(height).text(caption, width / 2, theme().rem, { align: "center" });
    },
    data() {
      const rows = [["t_s", ...leads.map(({ label }) => `${label} (mV)`)]];
      const end = Math.min(buffer.end, (scene.startS + spanS) * buffer.fs);
      for (let n = Math.max(buffer.start, Math.ceil(scene.startS * buffer.fs)); n < end; n++) {
        rows.push([n / buffer.fs, ...leads.map(({ index }) => buffer.at(n, index))]);
      }
      return rows;
    },
  };
}
