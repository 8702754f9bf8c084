// A ring of the newest samples of one signal, (samples, leads) in mV. Gaps hold NaN.

import { quantiles } from "./numbers.js";

// 32 MB: a minute of 256 leads at 512 Hz.
const MOST_VALUES = 8_000_000;
const LONGEST_S = 300;
// Long enough to hold a beat at 50 a minute.
const PEAK_BLOCK_S = 1.2;
const PEAK_LEADS = 24;

export class TraceBuffer {
  /** With `highpassHz` above zero, samples lose their slowly moving offset as they come in. */
  constructor(
    startS,
    fs,
    nLeads,
    highpassHz,
    longestS = Math.min(LONGEST_S, MOST_VALUES / nLeads / fs),
  ) {
    this.fs = fs;
    this.nLeads = nLeads;
    this.capacity = Math.round(longestS * fs);
    this.values = new Float32Array(this.capacity * nLeads);
    this.offsetRate = (2 * Math.PI * highpassHz) / fs;
    this.offsets = new Float64Array(nLeads).fill(NaN);
    // Samples are numbered from time zero; `end` is one past the newest.
    this.start = this.end = Math.round(startS * fs);
  }

  get startS() {
    return this.start / this.fs;
  }

  get endS() {
    return (this.end - 1) / this.fs;
  }

  continuesWith(timeS, fs, nLeads) {
    const skipped = Math.round(timeS * fs) - this.end;
    return fs === this.fs && nLeads === this.nLeads && skipped >= -1 && skipped < this.capacity;
  }

  append(timeS, samples) {
    const first = Math.round(timeS * this.fs);
    // One sample either way is rounding, not a gap.
    if (first > this.end + 1) {
      while (this.end < first) this.#nextSample().fill(NaN);
      this.offsets.fill(NaN);
    }
    if (this.offsetRate) this.#removeOffsets(samples);
    for (let offset = 0; offset < samples.length; offset += this.nLeads) {
      this.#nextSample().set(samples.subarray(offset, offset + this.nLeads));
    }
  }

  at(sample, lead) {
    if (sample < this.start || sample >= this.end) return NaN;
    return this.values[(sample % this.capacity) * this.nLeads + lead];
  }

  copy() {
    const twin = new TraceBuffer(0, this.fs, this.nLeads, 0, this.capacity / this.fs);
    twin.values.set(this.values);
    return Object.assign(twin, { start: this.start, end: this.end });
  }

  /** The height of a fairly tall lead around `timeS`; one shock or loose lead does not sway it. */
  typicalPeakMv(leads, timeS) {
    const length = Math.round(PEAK_BLOCK_S * this.fs);
    const end = Math.min(this.end, Math.round(timeS * this.fs + 1.5 * length));
    const stride = Math.ceil(leads.length / PEAK_LEADS);
    const peaks = leads
      .filter((_, position) => position % stride === 0)
      .map((lead) => {
        const blocks = [1, 2, 3].map((back) => this.#peak(lead, end - back * length, length));
        return ranked(blocks, 0.5);
      });
    return ranked(peaks, 0.8);
  }

  #removeOffsets(samples) {
    const { offsets, offsetRate, nLeads } = this;
    for (let position = 0; position < samples.length; position++) {
      const [lead, value] = [position % nLeads, samples[position]];
      if (!Number.isFinite(offsets[lead])) offsets[lead] = value;
      offsets[lead] += offsetRate * (value - offsets[lead]);
      samples[position] = value - offsets[lead];
    }
  }

  #peak(lead, first, length) {
    let peak = 0;
    for (let sample = first; sample < first + length; sample++) {
      const size = Math.abs(this.at(sample, lead));
      if (size > peak) peak = size;
    }
    return peak;
  }

  #nextSample() {
    const offset = (this.end % this.capacity) * this.nLeads;
    this.end += 1;
    this.start = Math.max(this.start, this.end - this.capacity);
    return this.values.subarray(offset, offset + this.nLeads);
  }
}

/** The positive value at `fraction` of the way from least to greatest; NaN if there is none. */
function ranked(values, fraction) {
  const positive = values.filter((value) => value > 0);
  return quantiles(positive, fraction)[0];
}
