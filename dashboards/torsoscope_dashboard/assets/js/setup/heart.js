// Step 4: the kind of heart, and the thresholds between organized and disorganized VF.

import { element, named, render, setShown, table } from "../dom.js";
import { change, upload } from "./draft.js";
import { action, field, hint } from "./parts.js";

const spelled = (preset) => preset[0].toUpperCase() + preset.slice(1).replace("-", " ");

function presetButton([preset, { rr_ms }], chosen) {
  const button = action(`preset-${preset}`, spelled(preset), () => change("preset", { preset }));
  button.append(element("small", {}, `about ${Math.round(6000 / rr_ms) * 10} bpm`));
  button.ariaPressed = String(preset === chosen);
  return button;
}

function thresholdRow({ column, label, unit, threshold, direction, origin, caution }) {
  const input = named("input.count", `threshold-${column}`, {
    value: Number(threshold.toPrecision(4)),
    inputmode: "decimal",
    "aria-label": `Threshold of ${label}`,
    onchange: async () => {
      const value = Number(input.value.replace(",", ".")) || 0;
      if (!(await change("threshold", { column, value }))) input.value = input.defaultValue;
    },
  });
  const doubt = caution ? [element("span.fault", {}, ` ⚠ ${caution}`)] : [];
  return [
    label,
    element("span.counts", {}, direction, input, unit),
    element("small", {}, origin, ...doubt),
  ];
}

export function heartStep() {
  const presets = element("div.presets");
  const thresholds = named("div.scroll", "setup-thresholds");
  const file = named("input", "thresholds-file", {
    type: "file",
    accept: ".toml",
    onchange: () => upload("thresholds", file),
  });
  const reset = action("thresholds-default", "Back to the paper's", () =>
    change("default-thresholds"),
  );
  return {
    title: "Heart",
    summary: ({ preset, own_thresholds }) =>
      `${spelled(preset)} · ${own_thresholds ? "own" : "paper's"} thresholds`,
    body: [
      element("h3", {}, "Preset"),
      hint("It sets the time scales of the filters, of beats and of VF cycles."),
      presets,
      element("h3", {}, "Thresholds"),
      element("div.tools", {}, field("Your own, as written by torsoscope calibrate", file), reset),
      thresholds,
    ],
    update(shown) {
      render(presets, [shown.presets, shown.preset], () =>
        Object.entries(shown.presets).map((entry) => presetButton(entry, shown.preset)),
      );
      render(thresholds, shown.thresholds, (rows) =>
        rows.length
          ? table(["Marker", "VF is disorganized", "Origin"], rows.map(thresholdRow))
          : [],
      );
      setShown(reset, shown.own_thresholds);
    },
  };
}
