// Saving a chart: a preview on white paper, then SVG, PNG or its data.

import { onPaper } from "../charts/canvas.js";
import { toast } from "../commands.js";
import { openDialog } from "../dialogs.js";
import { byId } from "../dom.js";
import { store } from "../store.js";
import { csv } from "./csv.js";
import { png } from "./png.js";
import { Sheet } from "./sheet.js";

// 180 mm, the two columns of most journals.
const FIGURE_WIDTH_PX = 680;
const LONGEST_NAME = 100;
// Time for the browser to take a download before its data is let go.
const DOWNLOAD_MS = 60_000;

function download(blob, name, extension) {
  const stem = `${store.setup.stream.name} ${name}`.replace(/[^\p{L}\p{N}_]+/gu, "-");
  const link = document.createElement("a");
  link.href = URL.createObjectURL(blob);
  link.download = `${stem.replace(/^-|-$/g, "").slice(-LONGEST_NAME)}.${extension}`;
  link.click();
  setTimeout(() => URL.revokeObjectURL(link.href), DOWNLOAD_MS);
}

/**
 * Make the button `id` offer what `describe()` gives: a `name`; `height` and `draw(sheet)` for a
 * figure; and `data()`, the rows of its CSV or a promise of them. It gives nothing while the chart
 * is empty.
 */
export function offerSaving(id, describe) {
  byId(id).onclick = () => {
    const chart = describe();
    if (!chart) return toast("There is nothing here to save yet", "done");
    // Both are taken now: a live chart moves on while the dialog is open.
    const [sheet, data] = [onPaper(() => drawn(chart)), Promise.resolve(chart.data())];
    // A failure is told if the data is asked for.
    data.catch(() => {});
    const preview = byId("figure-preview");
    preview.src = `data:image/svg+xml,${encodeURIComponent(String(sheet))}`;
    byId("figure-svg").onclick = () =>
      download(new Blob([String(sheet)], { type: "image/svg+xml" }), chart.name, "svg");
    byId("figure-png").onclick = async () => download(await png(preview, sheet), chart.name, "png");
    byId("figure-csv").onclick = async () => {
      try {
        download(new Blob([csv(await data)]), chart.name, "csv");
      } catch (error) {
        toast(`Not saved: ${error.message}`, "failed");
      }
    };
    openDialog("figure", `Save: ${chart.name}`);
  };
}

function drawn({ width = FIGURE_WIDTH_PX, height, draw }) {
  const sheet = new Sheet(width, height);
  draw(sheet);
  return sheet;
}
