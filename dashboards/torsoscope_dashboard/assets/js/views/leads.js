// Every surface lead at once, for checking contact.

import { chooseLead, chosenLabel, leadSwitch } from "../panels/chosen-lead.js";
import { TracePanel, surfaceLeads } from "../panels/traces.js";
import { store } from "../store.js";

export function leadsView() {
  const traces = new TracePanel("leads", (lead) => chooseLead(lead.label));
  const updateSwitch = leadSwitch("leads");

  return {
    traces,
    offered: () => store.setup?.surface.length !== 0,
    update() {
      traces.update();
      updateSwitch();
    },
    draw() {
      traces.draw("surface", surfaceLeads([...store.setup.surface.keys()], chosenLabel()));
    },
  };
}
