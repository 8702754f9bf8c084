// Lists of leads, as a panel of traces takes them.

import { leadFault, setup } from "../time/moment.js";

export function surfaceLeads(indices, chosenLabel) {
  return indices.map((index) => {
    const { label } = setup().surface[index];
    return { index, label, fault: leadFault(label), chosen: label === chosenLabel };
  });
}

export function invasiveLeads(chosenLabel) {
  return setup().invasive.map(({ label, group }, index) => ({
    index,
    label,
    group,
    chosen: label === chosenLabel,
  }));
}

/** At most `count` of the items, evenly spread. */
export function spread(items, count) {
  if (items.length <= count) return items;
  return Array.from(
    { length: count },
    (_, n) => items[Math.floor(((n + 0.5) * items.length) / count)],
  );
}
