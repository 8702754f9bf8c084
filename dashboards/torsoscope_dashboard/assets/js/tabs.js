// Which view is on show. Its name is in the address, so a reload or a bookmark returns to it.

import { byId, setAttribute, setShown } from "./dom.js";
import { store } from "./store.js";
import { correctionsView } from "./views/corrections.js";
import { heartView } from "./views/heart.js";
import { leadsView } from "./views/leads.js";
import { logView } from "./views/log.js";
import { repolarizationView } from "./views/repolarization.js";
import { torsoView } from "./views/torso.js";
import { vfView } from "./views/vf.js";

// A view has `update`, for its text. It may have `draw(withCharts)`, called with every frame and a
// few times a second with true; `traces` and `trends`, its panels; and `offered`, if it is optional.
let views;

const isOffered = (name) => views.get(name).offered?.() ?? true;

function currentName() {
  const name = location.hash.slice(1);
  return views.has(name) && isOffered(name) ? name : "vf";
}

export function currentView() {
  return views.get(currentName());
}

export function startViews() {
  views = new Map([
    ["vf", vfView()],
    ["repolarization", repolarizationView()],
    ["torso", torsoView()],
    ["leads", leadsView()],
    ["log", logView()],
    ["heart", heartView()],
    ["corrections", correctionsView()],
  ]);
  for (const name of views.keys()) byId(`tab-${name}`).onclick = () => (location.hash = name);
}

export function updateViews() {
  for (const name of views.keys()) {
    const isCurrent = name === currentName();
    setShown(byId(`tab-${name}`), isOffered(name));
    setAttribute(byId(`tab-${name}`), "aria-current", isCurrent);
    setShown(byId(`view-${name}`), isCurrent && store.setup !== null);
  }
  if (store.setup) currentView().update();
}
