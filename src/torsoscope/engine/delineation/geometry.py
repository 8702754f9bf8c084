"""Plain measurements on T waves, lead by lead. Positions are fractional rows; NaN is none."""

import math

import numpy as np

from torsoscope.core.arrays import Floats
from torsoscope.core.kernels import inlined, kernel

# Noise is read from fourth differences at this step, which a T wave hardly passes.
NOISE_ROWS = 3
# The RMS of white noise, low-passed at 40 Hz, over its mean absolute fourth difference.
NOISE_PER_DIFFERENCE = 0.17
# The last limb of a notched or biphasic wave counts if it has this share of the steepest slope.
LIMB_SHARE = 0.3


@kernel
def noise_levels(mv: Floats, first: int) -> Floats:
    """Each lead's RMS noise, from row `first` on."""
    n_rows, n_leads = mv.shape
    noise, s = np.zeros(n_leads), NOISE_ROWS
    weight = NOISE_PER_DIFFERENCE / max(1, n_rows - first - 4 * s)
    for i in range(first + 2 * s, n_rows - 2 * s):
        for lead in range(n_leads):
            outer = mv[i - 2 * s, lead] + mv[i + 2 * s, lead]
            inner = mv[i - s, lead] + mv[i + s, lead]
            noise[lead] += weight * abs(outer - 4 * inner + 6 * mv[i, lead])
    return noise


@inlined
def _level(mv: Floats, row: float, lead: int) -> float:
    i = min(max(int(row), 0), len(mv) - 2)
    return mv[i, lead] + (row - i) * (mv[i + 1, lead] - mv[i, lead])


@inlined
def _vertex(before: float, at: float, after: float) -> float:
    """Where the parabola through three values has its maximum, from the middle one."""
    bend = before - 2 * at + after
    return min(0.5, max(-0.5, 0.5 * (before - after) / bend)) if bend < 0 else 0.0


@inlined
def lead_shape(
    mv: Floats, lead: int, peak: float, end: float, reach: int
) -> tuple[float, float, float]:
    """A lead's T onset, peak and signed height, from a rough peak and the end.

    The peak moves to the apex if there is one within `reach` rows; on a shoulder it stays. The
    onset is the knee before it: the corner of the largest trapezium under the rising limb.
    """
    if not 1 <= peak < end - 1:
        return math.nan, math.nan, 0.0
    top = _level(mv, peak, lead)
    fall, rise = top - _level(mv, end, lead), top - _level(mv, max(0, 2 * peak - end), lead)
    sign = 1.0 if 2 * fall + rise > 0 else -1.0
    near, apex = round(peak), -1
    for i in range(max(1, near - reach), min(near + reach + 1, int(end))):
        before, at, after = sign * mv[i - 1, lead], sign * mv[i, lead], sign * mv[i + 1, lead]
        if before < at >= after and (apex < 0 or at > sign * mv[apex, lead]):
            apex, peak = i, i + _vertex(before, at, after)
    top = _level(mv, peak, lead)

    first = max(0.0, peak - 3 * (end - peak))
    onset, largest = 0.5 * (first + peak), 0.0
    before = at = 0.0
    for i in range(int(first), math.ceil(peak) + 1):
        area = abs(top - mv[i, lead]) * (i + peak - 2 * first) if i < peak else 0.0
        if at > largest:
            onset, largest = min(i - 1 + _vertex(before, at, area), peak - 0.5), at
        before, at = at, area
    lowest = _level(mv, max(0.0, onset), lead)
    height = max(sign * (top - lowest), sign * (top - _level(mv, end, lead)), 0.0)
    return max(0.0, onset), peak, sign * height


@kernel
def tangent_ends(mv: Floats, peaks: Floats, ends: Floats) -> Floats:
    """Where the tangent at the steepest point of the last limb crosses the baseline."""
    n_rows, n_leads = mv.shape
    crossings, towards = np.full(n_leads, np.nan), np.zeros(n_rows)
    for lead in range(n_leads):
        if not peaks[lead] < ends[lead]:
            continue
        first, last = max(1, math.ceil(peaks[lead])), min(n_rows - 2, int(ends[lead]))
        steepest = 0.0
        for i in range(first, last + 1):
            slope = 0.5 * (mv[i + 1, lead] - mv[i - 1, lead])
            towards[i] = -slope if mv[i, lead] > 0 else slope
            steepest = max(steepest, towards[i])
        best = -1
        for i in range(last, first - 1, -1):
            if best >= 0 and towards[i] < 0.5 * towards[best]:
                break
            if towards[i] > (LIMB_SHARE * steepest if best < 0 else towards[best]):
                best = i
        if best >= 0:
            crossing = best + abs(mv[best, lead]) / towards[best]
            if crossing < min(n_rows, 2 * ends[lead] - peaks[lead]):
                crossings[lead] = crossing
    return crossings


def apexes(mv: Floats, near: float, reach: int) -> tuple[Floats, Floats]:
    """Each lead's furthest point from the baseline within `reach` rows of `near`, and its level.

    The level is 0 where that point is no apex, but only where the search stops.
    """
    first = max(0, round(near) - reach)
    around, leads = mv[first : round(near) + reach + 1], np.arange(mv.shape[1])
    if len(around) < 3:
        return np.full(len(leads), np.nan), np.zeros(len(leads))
    best = np.abs(around).argmax(axis=0)
    inner = best.clip(1, len(around) - 2)
    before, at, after = (around[inner + side, leads] for side in (-1, 0, 1))
    bend = before - 2 * at + after
    offsets = 0.5 * (before - after) / np.where(bend == 0, np.inf, bend)
    return first + inner + offsets, np.where(best == inner, at, 0.0)
