// The equivalent 12-lead ECG, as far as its electrodes allow.

import { leadFault, setup, shown } from "../time/moment.js";

// Wilson's terminal is made of these, so nearly every lead needs each of them.
const LIMBS = ["RA", "LA", "LL"];
const CHEST = ["V1", "V2", "V3", "V4", "V5", "V6"];
// The limb leads that are derived, unless the stream has them.
const FROM_I_AND_II = ["III", "AVR", "AVL", "AVF"];

function roleOf({ ecg12, label }) {
  return ecg12 || label.toUpperCase().replace(/^(ECG)?(LEAD)?[ _-]*|[ _-]+$/g, "");
}

/** Its `leads` to draw, whether it is `lost`, and a `remark` that names any bad electrode. */
export function twelveLead() {
  const { surface, ecg12 } = setup();
  const standIns = shown().standIns ?? {};
  // A role that the montage gives wins over a label that looks like one.
  const ordered = [...surface, ...surface.filter((electrode) => electrode.ecg12)];
  const labels = new Map(ordered.map((electrode) => [roleOf(electrode), electrode.label]));
  const isBad = (role) => leadFault(labels.get(role)) && !standIns[role];
  const named = (role) => (labels.get(role) === role ? role : `${role} (${labels.get(role)})`);
  const fromElectrodes = [...LIMBS, ...CHEST].every((role) => labels.has(role));

  const lost = fromElectrodes ? LIMBS.filter(isBad) : [];
  if (lost.length) {
    const bad = lost.map((role) => `${named(role)}: ${leadFault(labels.get(role))}`).join(", ");
    return { lost: true, remark: `No 12-lead ECG without ${bad}. Good leads are shown instead.` };
  }
  const leads = ecg12.map((label, index) => {
    const own = label.toUpperCase();
    const derived = !fromElectrodes && FROM_I_AND_II.includes(own) && !labels.has(own);
    const bad = (derived ? ["I", "II"] : [own]).find(isBad);
    const fault = bad && leadFault(labels.get(bad));
    return {
      index,
      label,
      fault: fault && labels.get(bad) !== label ? `${named(bad)}: ${fault}` : fault,
    };
  });
  const roles = Object.keys(standIns);
  const [is, its] = roles.length > 1 ? ["are", "their"] : ["is", "its"];
  const remark = `${roles.map(named).join(", ")} ${is} bad: ${its} neighbours stand in.`;
  return { leads, lost: false, remark: roles.length ? remark : "" };
}
