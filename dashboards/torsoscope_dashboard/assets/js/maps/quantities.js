// What a map can be coloured by. Each has `read()`, which gives its `values` lead by lead at the
// moment on show with their `timeS`, or else a `reason`.

import { markersWhere, reasonIn, whyNoRow, whyOutOfPlace } from "../markers.js";
import { floats } from "../store.js";
import { shown, whyNoWave } from "../time/moment.js";

// Lead by lead, NDI is not the index but what it is made of.
const LEAD_BY_LEAD = {
  ndi_pct: {
    label: "Non-dipolar residual",
    meaning: "Share of each lead's energy that one dipole cannot explain",
  },
};

/** A marker's values lead by lead. */
function perLead(marker) {
  const { latest, current, reason: unread } = shown();
  const reason = current ? whyNoRow(marker.table) : "not current";
  if (reason) return { reason };
  const row = latest[marker.table];
  if (whyOutOfPlace(marker, row)) return { reason: whyOutOfPlace(marker, row) };
  const values = [...floats(row.per_lead?.[marker.column] ?? "")];
  if (values.some(Number.isFinite)) return { values, timeS: row.t_s };
  if (row[marker.column] == null) return { reason: reasonIn(row, marker) };
  return { reason: unread || "not kept for each lead" };
}

function potentials(signal) {
  const { traces, timeS, held, current, reason } = shown();
  const buffer = traces[signal];
  if (!current) return { reason: "not current" };
  const sample = buffer && (held ? Math.round(timeS * buffer.fs) : buffer.end - 1);
  const values = Array.from({ length: buffer?.nLeads ?? 0 }, (_, lead) => buffer.at(sample, lead));
  if (!values.some(Number.isFinite)) return { reason: reason || "no signal here" };
  return { values, timeS: sample / buffer.fs };
}

/** Call `measure(wave, samples, nLeads)` with the beat on show, or say why there is none. */
function ofBeat(measure) {
  const { waves, current } = shown();
  const reason = current ? whyNoRow("beat") : "not current";
  if (reason || !waves.latest) return { reason: reason || whyNoWave() };
  const samples = floats(waves.latest.mv);
  return measure(waves.latest, samples, samples.length / waves.latest.n);
}

function qrstIntegrals({ start_s, fs, n, t_s, qrs_on_s, t_end_s }, samples, nLeads) {
  if (qrs_on_s == null || t_end_s == null) return { reason: "this beat has no T end" };
  const [first, last] = [qrs_on_s, t_end_s].map((timeS) => Math.round((timeS - start_s) * fs));
  const values = Array(nLeads).fill(0);
  for (let sample = Math.max(0, first); sample <= Math.min(last, n - 1); sample++) {
    for (let lead = 0; lead < nLeads; lead++) {
      values[lead] += (samples[sample * nLeads + lead] * 1000) / fs;
    }
  }
  return { values, timeS: t_s };
}

function beatPotentials({ start_s, fs, n }, samples, nLeads) {
  const sample = Math.round((shown().timeS - start_s) * fs);
  if (!shown().held || sample < 0 || sample >= n) return { reason: "put the cursor in a beat" };
  const values = [...samples.subarray(sample * nLeads, (sample + 1) * nLeads)];
  return { values, timeS: start_s + sample / fs };
}

/** The markers given lead by lead for `surface` or `invasive` leads. */
export function perLeadMarkers(signal) {
  return markersWhere((m) => m.per_lead && m.invasive === (signal === "invasive")).map(
    (marker) => ({
      ...marker,
      ...LEAD_BY_LEAD[marker.column],
      read: () => perLead(marker),
    }),
  );
}

/** Those markers and the potentials. A `signed` one has a zero line; an `instant` one moves. */
export function quantities(signal) {
  const voltage = { unit: "mV", decimals: 2, signed: true, instant: true, min_leads: 0 };
  const potential = {
    ...voltage,
    column: "potential",
    label: "Potential",
    meaning: "The traces' potential at the cursor. Shift and ← → step through it.",
    read: () => potentials(signal),
  };
  const ofSurface = [
    {
      ...voltage,
      column: "beat_potential",
      label: "Potential in the beat",
      meaning: "The potential at the cursor, not high-passed: for the ST segment and the T wave.",
      read: () => ofBeat(beatPotentials),
    },
    {
      column: "qrst_integral",
      label: "QRST integral",
      unit: "mV·ms",
      decimals: 1,
      signed: true,
      meaning: "Each lead's area from the beat's QRS onset to its T end, not high-passed.",
      read: () => ofBeat(qrstIntegrals),
    },
  ];
  return [...perLeadMarkers(signal), potential, ...(signal === "surface" ? ofSurface : [])];
}
