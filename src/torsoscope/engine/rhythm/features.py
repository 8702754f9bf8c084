"""Describes the last seconds of one lead by numbers that depend on neither gain nor polarity.

Beats are brief, steep and alike, with quiet between them. VF is a continuous wave of 3 to 10 Hz
whose steep parts, if it has any, come fast and do not repeat. Lags are in samples at `FS`.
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
# About one VF cycle: activity over this span never falls to nothing in VF.
ACTIVITY_SPAN = 18
# Below this share of the RMS a sample counts as isoelectric.
QUIET = 0.25
# Share of the newest sample in the QRS band's envelope: smoothing over about 30 ms.
ENVELOPE_RATE = 0.3
# Keeps flat leads finite, and bounds the logarithm of a share.
_TINY, _LEAST_SHARE = 1e-12, 1e-3

_SPAN_FEATURES = (
    *(
        f"{trace}_{measure}"
        for trace in ("wave", "slope", "vf_band", "qrs_band")
        for measure in ("log_kurtosis", "mean_over_rms", "log_skewness", "quiet_share")
    ),
    *(f"log_power_at_{hz:g}_hz" for hz in BANDS_HZ),
    "log_mobility",
    *(f"{trace}_{measure}" for trace in ("wave", "slope") for measure in ("lull", "log_burst")),
    *("wave_antiphase", "log_half_period", "wave_next_cycle", "log_period"),
    *(
        f"{trace}_repeats_{lags}"
        for trace in ("wave", "slope", "qrs_envelope")
        for lags in ("fast", "as_beats")
    ),
    "log_swing_rate_hz",
)
FEATURES = tuple(f"{span}_{name}" for span in ("recent", "whole") for name in _SPAN_FEATURES)
_PER_SPAN = len(_SPAN_FEATURES)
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
def _distribution(trace: Floats, out: Floats) -> None:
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


@kernel
def _activity(trace: Floats, out: Floats) -> None:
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


@kernel
def _autocorrelate(trace: Floats, by_lag: Floats, out: Floats) -> None:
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
        by_lag[lag] = 2 * total / energy
        energy -= centred[lag] ** 2 + centred[n - 1 - lag] ** 2
        if lag >= FAST_LAGS[0]:
            side = 0 if lag < BEAT_LAGS[0] else 1
            out[side] = max(out[side], by_lag[lag])


@kernel
def _first_cycle(by_lag: Floats, out: Floats) -> None:
    """The autocorrelation's first trough (the VF filter's leakage) and the peak after it."""
    lag, last = 1, len(by_lag) - 1
    while lag < last and (by_lag[lag] > 0 or by_lag[lag + 1] < by_lag[lag]):
        lag += 1
    out[0], out[1] = by_lag[lag], math.log(lag)
    while lag < last and (by_lag[lag] < 0 or by_lag[lag + 1] > by_lag[lag]):
        lag += 1
    out[2], out[3] = by_lag[lag], math.log(lag)


@kernel
def _swings(wave: Floats, height: float) -> int:
    """How often the wave turns and then travels at least `height`."""
    count, direction, extreme = 0, 1.0, wave[0]
    for i in range(len(wave)):
        travelled = direction * (wave[i] - extreme)
        if travelled > 0:
            extreme = wave[i]
        elif travelled < -height:
            count, direction, extreme = count + 1, -direction, wave[i]
    return count


@kernel
def describe(mv: Floats, lead: int, out: Floats) -> float:
    """Fill `out` with the `FEATURES` of one lead of `mv`; return its recent RMS in mV."""
    n = len(mv)
    traces = np.zeros((_ENVELOPE + 1, n))
    for i in range(n):
        traces[_WAVE, i] = mv[i, lead]
    for i in range(2, n):
        traces[_SLOPE, i] = traces[_WAVE, i] - traces[_WAVE, i - 1]
        change = traces[_WAVE, i] - traces[_WAVE, i - 2]
        for band in range(_N_BANDS):
            ringing = _FEEDBACK[band] * traces[band, i - 1]
            ringing -= (1 - 2 * _GAIN[band]) * traces[band, i - 2]
            traces[band, i] = _GAIN[band] * change + ringing
        envelope = traces[_ENVELOPE, i - 1]
        traces[_ENVELOPE, i] = envelope + ENVELOPE_RATE * (abs(traces[QRS_BAND, i]) - envelope)

    for span in range(2):
        start = 0 if span else max(0, n - RECENT)
        wave, slope, length = traces[_WAVE][start:], traces[_SLOPE][start:], n - start
        power, rest = _power(wave), out[span * _PER_SPAN :]
        for row in (_WAVE, _SLOPE, VF_BAND, QRS_BAND):
            _distribution(traces[row][start:], rest)
            rest = rest[4:]
        for band in range(_N_BANDS):
            rest[band] = math.log(_power(traces[band][start:]) / power + _LEAST_SHARE)
        rest = rest[_N_BANDS:]
        rest[0] = math.log(_power(slope) / power + _LEAST_SHARE)
        _activity(wave, rest[1:])
        _activity(slope, rest[3:])
        by_lag = np.empty(min(BEAT_LAGS[1], length * 3 // 5))
        _autocorrelate(wave, by_lag, rest[9:])
        _first_cycle(by_lag, rest[5:])
        _autocorrelate(slope, by_lag, rest[11:])
        _autocorrelate(traces[_ENVELOPE][start:], by_lag, rest[13:])
        rest[15] = math.log((_swings(wave, math.sqrt(power)) + 1) * FS / (2 * length))
    return math.sqrt(_power(traces[_WAVE][max(0, n - RECENT) :]))
