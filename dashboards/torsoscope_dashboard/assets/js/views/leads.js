// Every surface lead at once, for checking contact.

import { chooseLead, chosenLabel, leadSwitch } from "../panels/chosen-lead.js";
import { surfaceLeads } from "../panels/leads.js";
import { TracePanel } from "../panels/traces.js";
import { setup } from "../time/moment.js";

export function leadsView() {
  const traces = new TracePanel("leads", (lead) => chooseLead(lead.label));
  const updateSwitch = leadSwitch("leads");

  return {
    traces,
    offered: () => setup()?.surface.length !== 0,
    update() {
      traces.update();
      updateSwitch();
    },
    draw() {
      traces.draw("surface", surfaceLeads([...setup().surface.keys()], chosenLabel()));
    },
  };
}
