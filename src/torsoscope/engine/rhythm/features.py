"""Describes the last seconds of one lead by numbers that depend on neither gain nor polarity.

Beats are brief, steep and alike, with quiet between them. VF is a continuous wave of 3 to 10 Hz
whose steep parts, if it has any, come fast and do not repeat. Lags are in samples at `FS`.
Each measure fills the start of `out` and returns the rest of it.
"""

import math

import numpy as np

from torsoscope.core.arrays import Floats
from torsoscope.core.kernels import kernel

# The rate of history.py, repeated because numba's cache does not follow another file's constants.
FS = 100
# Every feature is taken over the whole window and over its recent part. After a fault, a window
# as short as the least will do.
WHOLE, RECENT, LEAST = 450, 200, 130
BANDS_HZ = (1.5, 3.0, 5.0, 8.0, 14.0, 25.0)
BAND_Q = 1.4
# The band where VF has most of its power, and the one where a QRS has and VF has not.
VF_BAND, QRS_BAND = 2, 4
# Activations this close (180 a minute or more) are flutter or VF; the others are beats.
FAST_LAGS, BEAT_LAGS = (12, 34), (34, 140)
# No lag is longer than this share of its span, so that enough of the span overlaps.
LONGEST_LAG = 0.6
# About one VF cycle: activity over this span never falls to nothing in VF.
ACTIVITY_SPAN = 18
# Below this share of the RMS a sample counts as isoelectric.
QUIET = 0.25
# Share of the newest sample in the QRS band's envelope: smoothing over about 30 ms.
ENVELOPE_RATE = 0.3
# The steepest deflection, and the beat around it: start from the envelope's peak, and width.
QRS_PIECE, BEAT_PIECE = (-12, 20), (-17, 44)
# Keeps flat leads finite, and bounds the logarithm of a share.
_TINY, _LEAST_SHARE = 1e-12, 1e-3

_RHYTHM = (
    "repeats_fast", "repeats_as_beats", "antiphase", "log_half_period", "next_cycle", "log_period",
)  # fmt: skip
_SPAN_FEATURES = (
    *(
        f"{trace}_{measure}"
        for trace in ("wave", "slope", "vf_band", "qrs_band")
        for measure in ("log_kurtosis", "mean_over_rms", "log_skewness", "quiet_share")
    ),
    *(f"log_power_at_{hz:g}_hz" for hz in BANDS_HZ),
    "log_mobility",
    *(f"{trace}_{measure}" for trace in ("wave", "slope") for measure in ("lull", "log_burst")),
    *(f"{trace}_{measure}" for trace in ("wave", "qrs_envelope") for measure in _RHYTHM),
    *(f"slope_{measure}" for measure in _RHYTHM[:2]),
    *(f"{piece}_log_mismatch_{rank}" for piece in ("qrs", "beat") for rank in (1, 2)),
    "log_swing_rate_hz",
)
FEATURES = tuple(f"{span}_{name}" for span in ("recent", "whole") for name in _SPAN_FEATURES)
_N_BANDS = len(BANDS_HZ)
# Rows of the traces; the bands come first.
_WAVE, _SLOPE, _ENVELOPE = _N_BANDS, _N_BANDS + 1, _N_BANDS + 2

# Second-order resonators: y = gain (x - x2) + feedback y1 - (1 - 2 gain) y2.
_OMEGA = 2 * np.pi * np.array(BANDS_HZ) / FS
_GAIN = 1 - 1 / (1 + np.tan(_OMEGA / BAND_Q / 2))
_FEEDBACK = 2 * (1 - _GAIN) * np.cos(_OMEGA)


@kernel
def _power(trace: Floats) -> float:
    total = 0.0
    for i in range(len(trace)):
        total += trace[i] * trace[i]
    return total / len(trace) + _TINY


@kernel
def _peak(trace: Floats) -> int:
    peak, highest = 0, trace[0]
    for i in range(len(trace)):
        if trace[i] > highest:
            peak, highest = i, trace[i]
    return peak


@kernel
def _distribution(trace: Floats, out: Floats) -> Floats:
    """Kurtosis, mean absolute value, skewness, and time near the isoelectric line."""
    n, scale = len(trace), 1 / math.sqrt(_power(trace))
    first = third = fourth = quiet = 0.0
    for i in range(n):
        u = trace[i] * scale
        first += abs(u)
        third += u * u * u
        fourth += u * u * u * u
        quiet += 1.0 if abs(u) < QUIET else 0.0
    # The offsets keep the logarithms of values near zero from swinging widely.
    out[0] = math.log(0.1 + fourth / n)
    out[1] = first / n
    out[2] = math.log(0.3 + abs(third) / n)
    out[3] = quiet / n
    return out[4:]


@kernel
def _activity(trace: Floats, out: Floats) -> Floats:
    """The least and the most activity over one VF cycle, against its mean."""
    running = total = most = 0.0
    least = math.inf
    for i in range(len(trace)):
        running += abs(trace[i])
        if i >= ACTIVITY_SPAN:
            running -= abs(trace[i - ACTIVITY_SPAN])
            total += running
            least, most = min(least, running), max(most, running)
    mean = total / (len(trace) - ACTIVITY_SPAN) + _TINY
    out[0] = least / mean
    out[1] = math.log(most / mean + _LEAST_SHARE)
    return out[2:]


@kernel
def _autocorrelate(trace: Floats, by_lag: Floats, out: Floats) -> Floats:
    """Fill `by_lag`, and `out` with its maxima at fast lags and at those of beats."""
    n, mean = len(trace), 0.0
    for i in range(n):
        mean += trace[i] / n
    centred = np.empty(n)
    for i in range(n):
        centred[i] = trace[i] - mean
    energy = 2 * n * _power(centred)
    out[0] = out[1] = -1.0
    for lag in range(len(by_lag)):
        later, total = centred[lag:], 0.0
        for i in range(n - lag):
            total += centred[i] * later[i]
        by_lag[lag] = 2 * total / max(energy, _TINY)
        energy -= centred[lag] ** 2 + centred[n - 1 - lag] ** 2
        if lag >= FAST_LAGS[0]:
            side = 0 if lag < BEAT_LAGS[0] else 1
            out[side] = max(out[side], by_lag[lag])
    return out[2:]


@kernel
def _first_cycle(by_lag: Floats, out: Floats) -> Floats:
    """The autocorrelation's first trough (the VF filter's leakage) and the peak after it."""
    lag, last = 1, len(by_lag) - 1
    while lag < last and (by_lag[lag] > 0 or by_lag[lag + 1] < by_lag[lag]):
        lag += 1
    out[0], out[1] = by_lag[lag], math.log(lag)
    while lag < last and (by_lag[lag] < 0 or by_lag[lag + 1] > by_lag[lag]):
        lag += 1
    out[2], out[3] = by_lag[lag], math.log(lag)
    return out[4:]


@kernel
def _recurrence(trace: Floats, start: int, width: int, out: Floats) -> Floats:
    """How far a piece is from its two best matches: beats recur even where their timing varies."""
    n_places = len(trace) - width + 1
    place = min(max(start, 0), n_places - 1)
    match, energy = np.zeros(n_places), np.zeros(n_places)
    for offset in range(width):
        later, value = trace[offset:], trace[place + offset]
        for i in range(n_places):
            match[i] += value * later[i]
            energy[i] += later[i] * later[i]
    own = energy[place] + _TINY
    for i in range(n_places):
        match[i] *= 2 / (own + energy[i])
    for rank in range(2):
        for i in range(max(0, place - FAST_LAGS[0]), min(n_places, place + FAST_LAGS[0])):
            match[i] = 0.0
        place = _peak(match)
        out[rank] = math.log(1.02 - match[place])  # offset, as a match may be perfect
    return out[2:]


@kernel
def _swings(wave: Floats, height: float) -> int:
    """How often the wave turns and then travels at least `height`."""
    # Any first direction will do that turns with the polarity.
    count, direction, extreme = 0, math.copysign(1.0, wave[-1]), wave[0]
    for i in range(len(wave)):
        travelled = direction * (wave[i] - extreme)
        if travelled > 0:
            extreme = wave[i]
        elif travelled < -height:
            count, direction, extreme = count + 1, -direction, wave[i]
    return count


@kernel
def _traces(mv: Floats, lead: int) -> Floats:
    """(traces, samples): the bands, the wave, its slope and the QRS band's envelope."""
    traces = np.zeros((_ENVELOPE + 1, len(mv)))
    for i in range(len(mv)):
        traces[_WAVE, i] = mv[i, lead]
    for i in range(2, len(mv)):
        traces[_SLOPE, i] = traces[_WAVE, i] - traces[_WAVE, i - 1]
        change = traces[_WAVE, i] - traces[_WAVE, i - 2]
        for band in range(_N_BANDS):
            ringing = _FEEDBACK[band] * traces[band, i - 1]
            ringing -= (1 - 2 * _GAIN[band]) * traces[band, i - 2]
            traces[band, i] = _GAIN[band] * change + ringing
        envelope = traces[_ENVELOPE, i - 1]
        traces[_ENVELOPE, i] = envelope + ENVELOPE_RATE * (abs(traces[QRS_BAND, i]) - envelope)
    return traces


@kernel
def describe(mv: Floats, lead: int, out: Floats) -> float:
    """Fill `out` with the `FEATURES` of one lead of `mv`; return its recent RMS in mV."""
    traces, recent = _traces(mv, lead), max(0, len(mv) - RECENT)
    rest = out  # what is still to be filled
    for start in (recent, 0):
        wave, slope = traces[_WAVE][start:], traces[_SLOPE][start:]
        envelope, power = traces[_ENVELOPE][start:], _power(wave)
        for row in (_WAVE, _SLOPE, VF_BAND, QRS_BAND):
            rest = _distribution(traces[row][start:], rest)
        for band in range(_N_BANDS):
            rest[band] = math.log(_power(traces[band][start:]) / power + _LEAST_SHARE)
        rest[_N_BANDS] = math.log(_power(slope) / power + _LEAST_SHARE)
        rest = rest[_N_BANDS + 1 :]
        for trace in (wave, slope):
            rest = _activity(trace, rest)
        by_lag = np.empty(min(BEAT_LAGS[1], int(LONGEST_LAG * len(wave))))
        for trace in (wave, envelope):
            rest = _autocorrelate(trace, by_lag, rest)
            rest = _first_cycle(by_lag, rest)
        rest = _autocorrelate(slope, by_lag, rest)
        for trace, (shift, width) in ((slope, QRS_PIECE), (wave, BEAT_PIECE)):
            rest = _recurrence(trace, _peak(envelope) + shift, width, rest)
        rest[0] = math.log((_swings(wave, math.sqrt(power)) + 1) * FS / (2 * len(wave)))
        rest = rest[1:]
    return math.sqrt(_power(traces[_WAVE][recent:]))
