// The repolarization view: a beat over the baseline, T-wave trends and phases.

import { byId, setLongText } from "../dom.js";
import { markersWhere } from "../markers.js";
import { BeatPanel } from "../panels/beat.js";
import { updatePhases } from "../panels/phases.js";
import { TrendStack, WHOLE_RUN, markerChoice } from "../panels/trends.js";
import { toggle } from "../preferences.js";
import { setup, shown } from "../time/moment.js";

export function repolarizationView() {
  const trends = new TrendStack("twave", WHOLE_RUN);
  const markers = markerChoice("twave", () =>
    markersWhere((m) => m.table === "beat" && !m.invasive),
  );
  const asChange = toggle("twave-change");
  const beat = new BeatPanel();

  return {
    trends,
    offered: () => setup()?.surface.length !== 0,
    update() {
      beat.update();
      trends.update(markers());
      updatePhases(markers());
      const needsBaseline = asChange() && !shown().baselines.size;
      setLongText(
        byId("twave-footnote"),
        needsBaseline ? "No baseline yet: press B to set one." : "",
      );
    },
    draw(withCharts) {
      trends.draw(withCharts, { asChange: asChange() });
      beat.draw(withCharts);
    },
  };
}
