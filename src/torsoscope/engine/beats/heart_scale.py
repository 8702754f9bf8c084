"""A heart's QRS width and cycle, from a few seconds of signal and with no preset to go by."""

import math

import numpy as np
from msgspec import Struct

from torsoscope.core.arrays import Floats, Ints
from torsoscope.core.median import finite_median

# More leads than this add cost and nothing else.
ENOUGH_LEADS = 12
# Slopes are taken over each of these times, which span a mouse's QRS to a human's.
SLOPES_S = (0.001, 0.002, 0.004, 0.008, 0.016)
# A complex is the steepest point this many such times to either side, and no less than the second.
APART, LEAST_APART_S = 12, 0.03
# It has this share of the steepest ones' slope, which is this many times the median slope.
STEEP, CONTRAST = 0.55, 4.0
LEAST_BEATS = 3
# The average beat is read this many such times to either side of its steepest point.
REACH = 4
# A QRS lasts about this many times as long as its steepest slope would take to cross its height.
RISES = 4.4
# A real QRS has slow flanks too, and so reads about this share of its width.
READS = 0.7


class HeartScale(Struct, frozen=True):
    qrs_ms: float  # by its steepness, so a notched QRS reads narrower than it is
    rr_ms: float
    size_mv: float  # in the RMS lead
    alike: float  # the share of the complexes' power that their average explains
    share: float  # the QRS's part of all the signal's power


def measure_heart(mv: Floats, fs: float) -> HeartScale | None:
    """Of the steepest complexes that recur in (samples, leads); None if none stand out."""
    sums = np.cumsum(mv - mv.mean(axis=0), axis=0)
    spans = sorted({max(1, round(span_s * fs)) for span_s in SLOPES_S})
    if len(mv) < 4 * REACH * spans[-1]:
        return None
    found = [_complexes(sums, span, fs) for span in spans]
    # Noise rules the finest slopes and T waves the coarsest; the QRS stands out between them.
    best = max(range(len(spans)), key=lambda k: found[k][0])
    (contrast, rows), reach = found[best], REACH * spans[best]
    if contrast < CONTRAST:
        return None
    for _ in range(2):  # the second time, over the width that the first has found
        inner = rows[(rows >= reach) & (rows < len(mv) - reach)]
        if len(inner) < LEAST_BEATS:
            return None
        beats = mv[inner[:, None] + np.arange(-reach, reach + 1)]
        beats -= beats.mean(axis=1, keepdims=True)
        average = beats.mean(axis=0)
        height = float(np.linalg.norm(np.ptp(average, axis=0)))
        rise = _rise(average, height)
        reach = math.ceil(RISES * rise / 2)
    cycle = float(np.median(np.diff(rows)))
    return HeartScale(
        qrs_ms=1000 * RISES * rise / fs,
        rr_ms=1000 * cycle / fs,
        size_mv=height / math.sqrt(mv.shape[1]),
        alike=float(np.sum(average**2) * len(beats) / (np.sum(beats**2) + 1e-18)),
        share=float(np.sum(average**2) * len(rows) / (_power(mv, round(cycle)) + 1e-18)),
    )


def _complexes(sums: Floats, span: int, fs: float) -> tuple[float, Ints]:
    """How far the steepest points stand out when slopes are taken over `span`, and their rows."""
    totals = sums[span:] - sums[:-span]
    slopes = totals[span:] - totals[:-span]
    steepness = np.sqrt(np.einsum("ij,ij->i", slopes, slopes))
    # The median of each third's steepest, so that one jolt does not set it.
    usual = sorted(float(third.max()) for third in np.array_split(steepness, 3))[1]
    steep = np.flatnonzero(steepness > STEEP * usual)
    apart = max(APART * min(span, 0.01 * fs), LEAST_APART_S * fs)
    firsts = np.flatnonzero(np.diff(steep, prepend=-math.inf) > apart)
    if len(firsts) < LEAST_BEATS:
        return 0.0, steep
    # The centre of each, since either flank of an R wave may be the steeper.
    weights = steepness[steep]
    rows = np.add.reduceat(steep * weights, firsts) / np.add.reduceat(weights, firsts)
    contrast = usual / (finite_median(steepness) + 0.002 * usual)
    return contrast, rows.round().astype(np.int64) + span


def _rise(average: Floats, height: float) -> float:
    """In samples. Read again over a third of itself, so that noise does not steepen it."""
    lag, rise = 1, 1.0
    for _ in range(3):
        steepest = np.linalg.norm(np.abs(average[lag:] - average[:-lag]).max(axis=0)) / lag
        rise = max(1.0, height / (float(steepest) + 1e-12))
        lag = min(max(1, round(rise / 3)), len(average) - 1)
    return rise


def _power(mv: Floats, cycle: int) -> float:
    """About each cycle's own mean, which leaves wander out."""
    cycles = mv[: len(mv) // cycle * cycle].reshape(-1, cycle, mv.shape[1])
    return float(cycles.var(axis=1).mean(axis=0).sum() * len(mv))
