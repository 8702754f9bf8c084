"""Tells counters, square waves and open inputs from leads, by their samples alone."""

import numpy as np

from torsoscope.core.arrays import Floats, Mask
from torsoscope.core.leads import COUNTER, OPEN, SQUARE

# The longest stretch that is judged at once.
SPAN_S = 2.0

# No lead rises in equal steps for so many samples, nor without ever falling for so long.
MIN_STEPS, MONOTONE_S = 10, 1.5
# A counter that wraps falls by most of its range at once.
WRAP_SHARE = 0.7
# A square wave stays within this share of its range from either level, and on each for a while.
LEVEL_SHARE, MIN_DUTY, MIN_EDGES = 0.08, 0.02, 3
# Below this, two levels are the last bit of a quiet lead.
MIN_SQUARE_MV = 0.1
# Where every heart has power and the mains has none.
HEART_HZ = (3.0, 35.0)
# Power there over the noise floor: white noise has 1, and a lead of 20 µV has tens.
WHITE_RATIO, SIGNAL_RATIO = 2.5, 50.0
# Over less, a slow heart may not have beaten.
WHITE_S = 1.9
# In a map every lead has a neighbour that is much like it, in VF too and however small it is.
MAP_LEADS, MIN_ALIKE, ALIKE_S = 16, 4, 0.9
ALIKE, UNRELATED = 0.9, 0.55
# Fewer unrelated leads are outliers among good ones, and are found as such.
UNRELATED_SHARE = 0.25


def judge_behaviour(mv: Floats, fs: float) -> list[str]:
    """For each lead of (samples, leads), what it is instead of a lead; empty if it may be one."""
    verdicts = np.full(mv.shape[1], "", dtype=object)
    if len(mv) > MIN_STEPS:
        mv = np.where((np.abs(mv) < 1e12).all(axis=0), mv, 0.0)
        steps, span = np.diff(mv, axis=0), np.ptp(mv, axis=0)
        lasting = len(mv) >= MONOTONE_S * fs
        square = _square(mv, span)
        # If all do it, it is a calibration pulse or a stimulator.
        verdicts[square & ~square.all()] = SQUARE
        verdicts[_rising(steps, span, lasting) | _rising(-steps, span, lasting)] = COUNTER
        rest = np.flatnonzero((verdicts == "") & (span > 0))
        if len(mv) >= ALIKE_S * fs and len(rest) > 1:
            verdicts[rest[_open(mv[:, rest], fs)]] = OPEN
    return list(verdicts)


def _rising(steps: Floats, span: Floats, lasting: bool) -> Mask:
    wraps = steps < -WRAP_SHARE * span
    rises = np.count_nonzero(steps > 0, axis=0)
    found: Mask = ((steps >= 0) | wraps).all(axis=0) & (rises >= MIN_STEPS)
    found &= rises >= 2 * np.count_nonzero(wraps, axis=0)
    if not lasting:
        largest = steps.max(axis=0)
        found &= ((steps > 0.99 * largest) | wraps).all(axis=0)
    return found


def _square(mv: Floats, span: Floats) -> Mask:
    above = mv - mv.min(axis=0)
    low, high = above <= LEVEL_SHARE * span, above >= (1 - LEVEL_SHARE) * span
    n_low, n_high = np.count_nonzero(low, axis=0), np.count_nonzero(high, axis=0)
    edges = np.count_nonzero(high[1:] != high[:-1], axis=0)
    # Clipped VF takes several samples from rail to rail.
    abrupt = len(mv) - n_low - n_high <= edges // 2
    on_both = np.minimum(n_low, n_high) >= MIN_DUTY * len(mv)
    found: Mask = abrupt & on_both & (edges >= MIN_EDGES) & (span >= MIN_SQUARE_MV)
    return found


def _open(mv: Floats, fs: float) -> Mask:
    """Inputs that carry only noise, mains or drift of their own while others carry a heart."""
    spectrum = np.fft.rfft((mv - mv.mean(axis=0)) * np.hanning(len(mv))[:, None], axis=0)
    hz = np.fft.rfftfreq(len(mv), 1 / fs)
    in_band = (hz >= HEART_HZ[0]) & (hz <= HEART_HZ[1])
    band = spectrum[in_band]
    # Weighting by frequency flattens drift, which would otherwise look alike by chance.
    shapes = band * hz[in_band, None]
    shapes /= np.linalg.norm(shapes, axis=0) + 1e-30
    likeness = np.abs((shapes.conj().T @ shapes).real)
    np.fill_diagonal(likeness, 0)
    closest = likeness.max(axis=0)
    unrelated: Mask = closest < UNRELATED
    if (
        len(closest) >= MAP_LEADS
        and np.count_nonzero(closest > ALIKE) >= MIN_ALIKE
        and unrelated.mean() >= UNRELATED_SHARE
    ):
        return unrelated
    floor = np.median(np.abs(spectrum[(hz > 0.25 * fs) & (hz < 0.4 * fs)]) ** 2, axis=0) / np.log(2)
    ratio = np.mean(np.abs(band) ** 2, axis=0) / (floor + 1e-30)
    return (
        unrelated & (ratio < WHITE_RATIO) & (len(mv) >= WHITE_S * fs and ratio.max() > SIGNAL_RATIO)
    )
