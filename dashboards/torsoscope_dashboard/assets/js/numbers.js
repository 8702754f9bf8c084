// Arithmetic for scales, and numbers as text.

export const MISSING = "—";
const STEPS_S = [1, 2, 5, 10, 15, 30, 60, 120, 300, 600, 900, 1800, 3600, 7200, 21600, 86400];
const VIEW_MARGIN = 0.02;

export function clamp(value, low, high) {
  return Math.min(high, Math.max(low, value));
}

/** The finite value at each of `fractions` of the way from least to greatest, or NaN. */
export function quantiles(values, ...fractions) {
  const sorted = Float64Array.from(values.filter(Number.isFinite)).sort();
  return fractions.map((fraction) => sorted[Math.round(fraction * (sorted.length - 1))] ?? NaN);
}

export function mean(values) {
  return values.reduce((sum, value) => sum + value, 0) / values.length;
}

/** The least and the greatest. */
export function extent(values) {
  return [Math.min(...values), Math.max(...values)];
}

/** The function that takes `from` to `to`, each a pair of ends. */
export function linear(from, to) {
  const slope = (to[1] - to[0]) / (from[1] - from[0]);
  return (value) => to[0] + (value - from[0]) * slope;
}

/** The least of 1, 2, 5, 10, 20… times a power of ten that is at least `rough`. */
export function roundStep(rough) {
  const power = 10 ** Math.floor(Math.log10(rough));
  return power * ([1, 2, 5].find((factor) => factor * power >= rough) ?? 10);
}

/** How many decimals it takes to write the multiples of a round `step`. */
export function decimalsOf(step) {
  return clamp(-Math.floor(Math.log10(step)), 0, 10);
}

export function multiples(low, high, step) {
  const first = Math.ceil(low / step);
  const length = Math.floor(high / step) - first + 1;
  return Array.from({ length }, (_, position) => (first + position) * step);
}

/** At most about `count` round values between two ends, each with its text. */
export function ticks(range, count) {
  const [low, high] = range;
  const step = roundStep((high - low) / count);
  const decimals = decimalsOf(step);
  return multiples(low, high, step).map((value) => ({ value, text: fixed(value, decimals) }));
}

/** Keep `held` as a scale's ends while `wanted` fits it well, so that the scale does not jitter. */
export function steadyRange(held, wanted) {
  const [low, high] = wanted;
  if (!Number.isFinite(high - low)) return held ?? [0, 1];
  const width = Math.max(high - low, 0.05 * Math.abs(high)) || 1;
  if (held && low >= held[0] && high <= held[1] && held[1] - held[0] < 2 * width) return held;
  const margin = (1.3 * width - (high - low)) / 2;
  return [low < 0 ? low - margin : Math.max(0, low - margin), high + margin];
}

export function fixed(value, decimals) {
  if (!Number.isFinite(value)) return MISSING;
  const digits = Math.abs(value).toFixed(decimals);
  return value < 0 && Number(digits) > 0 ? `−${digits}` : digits;
}

export function signed(value, decimals) {
  const text = fixed(value, decimals);
  return Number(text) > 0 ? `+${text}` : text;
}

/** Seconds as m:ss, or h:mm:ss. */
export function clock(seconds, decimals = 0) {
  const scale = 10 ** decimals;
  const time = Math.floor(roundedS(Math.max(0, seconds)) * scale + 1e-6) / scale;
  const [hours, minutes] = [Math.floor(time / 3600), Math.floor(time / 60) % 60];
  const rest = (time % 60).toFixed(decimals).padStart(decimals ? 3 + decimals : 2, "0");
  return hours ? `${hours}:${String(minutes).padStart(2, "0")}:${rest}` : `${minutes}:${rest}`;
}

export function duration(seconds) {
  if (seconds < 120) return `${Math.floor(seconds)} s`;
  if (seconds < 7200) return `${Math.floor(seconds / 60)} min`;
  const hours = Math.floor(seconds / 3600);
  return hours < 72 ? `${hours} h` : `${Math.floor(hours / 24)} days`;
}

export function bytes(count) {
  return count >= 1e9
    ? `${fixed(count / 1e9, count < 1e10 ? 1 : 0)} GB`
    : `${fixed(count / 1e6, 0)} MB`;
}

export function counted(count, noun) {
  return `${count} ${noun}${count === 1 ? "" : "s"}`;
}

/** Seconds, m:ss or h:mm:ss, each with or without decimals; NaN for anything else. */
export function parseClock(text) {
  const written = text.trim().replace(",", ".");
  if (!/^(\d+:){0,2}\d+(\.\d*)?$/.test(written)) return NaN;
  return roundedS(written.split(":").reduce((sum, part) => 60 * sum + Number(part), 0));
}

/** To the millisecond. */
export function roundedS(seconds) {
  return Math.round(1000 * seconds) / 1000;
}

/** At most `count` round times between two ends, each with its text. */
export function timeTicks(range, count) {
  const [startS, endS] = range;
  const rough = (endS - startS) / count;
  const step = rough < 1 ? roundStep(rough) : (STEPS_S.find((s) => s >= rough) ?? STEPS_S.at(-1));
  const decimals = Math.min(decimalsOf(step), 3);
  const times = multiples(Math.max(0, startS), endS, step);
  return times.map((value) => ({ value, text: clock(value, decimals) }));
}

/** A view of `spanS` keeps its `startS` while `timeS` is well inside; else it centres on that. */
export function startShowing(timeS, spanS, startS) {
  const share = (timeS - startS) / spanS;
  return share >= VIEW_MARGIN && share <= 1 - VIEW_MARGIN ? startS : timeS - spanS / 2;
}
