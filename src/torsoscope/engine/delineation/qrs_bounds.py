"""Where a QRS complex begins and ends. Positions are fractional rows of the signal given.

Durations are a human heart's. For a quicker one, `fs` is the sampling rate times its time scale.
"""

import math

import numpy as np

from torsoscope.core.arrays import Floats, Mask
from torsoscope.core.kernels import kernel, lean_kernel

# Slope and curvature are differences over this much on either side.
HALF_SPAN_S = 0.006
# Weighs curvature against slope, so that activity stays high across the tip of a Q or S wave.
BEND_WEIGHT = 1.5
# The steepest part of a complex lies this near to its fiducial.
CORE_S = 0.06
# No boundary lies further than this from the steepest part.
REACH_S = 0.16
# Rest lasts at least this long; a notch within the complex is shorter.
REST_S = 0.012
# A lead's own complex begins where its slope reaches this share of its steepest.
LEAD_ONSET_SHARE = 0.06
# Anything with this share of a complex's activity and curvature is taken for another complex.
NEXT_SHARE = 0.5


@kernel
def activity(mv: Floats, good: Mask, fs: float) -> tuple[Floats, Floats]:
    """Per row, over the good leads: the norm of slope and curvature together, and of curvature."""
    n_rows, n_leads = mv.shape
    span = max(1, round(HALF_SPAN_S * fs))
    both, bend = np.zeros(n_rows), np.zeros(n_rows)
    counts = np.zeros(n_leads)
    for lead in range(n_leads):
        counts[lead] = good[lead]
    for row in range(n_rows):
        i = min(max(row, span), n_rows - 1 - span)
        slopes = bends = 0.0
        for lead in range(n_leads):
            rise = (mv[i + span, lead] - mv[i, lead]) * counts[lead]
            before = (mv[i, lead] - mv[i - span, lead]) * counts[lead]
            slopes += (rise + before) * (rise + before)
            bends += (rise - before) * (rise - before)
        both[row] = math.sqrt(slopes + BEND_WEIGHT**2 * bends)
        bend[row] = math.sqrt(bends)
    return both, bend


@lean_kernel
def boundary(active: Floats, fiducial: int, limit: int, share: float, fs: float) -> float:
    """Walk from the complex at `fiducial` towards row `limit` until the leads come to rest.

    If they never do, the quietest row on the way is the boundary.
    """
    step = 1 if limit > fiducial else -1
    core = max(1, round(CORE_S * fs))
    peak = 0.0
    for i in range(max(0, fiducial - core), min(len(active), fiducial + core + 1)):
        peak = max(peak, active[i])
    start = fiducial
    for distance in range(min(core, abs(limit - fiducial))):
        if active[fiducial + step * distance] > 0.5 * peak:
            start = fiducial + step * distance
    n_rows = min(round(REACH_S * fs), abs(limit - start))

    rest = max(1, min(round(REST_S * fs), n_rows))
    floor, quietest = peak, start
    for distance in range(n_rows - rest + 1):
        highest = 0.0
        for k in range(rest):
            highest = max(highest, active[start + step * (distance + k)])
        if highest < floor:
            floor, quietest = highest, start + step * distance
    level = max(share * peak, 0.5 * share * peak + 1.5 * floor)

    resting = 0
    for distance in range(1, n_rows + 1):
        resting = resting + 1 if active[start + step * distance] < level else 0
        if resting == rest:
            first = start + step * (distance - rest + 1)
            above, below = active[first - step], active[first]
            return first - step * (level - below) / (max(above, level) - below)
    return float(quietest)


@kernel
def lead_onsets(mv: Floats, good: Mask, onset: float, end: float, fs: float) -> Floats:
    """Each good lead's own QRS onset, from the all-lead `onset` on; NaN if it never moves."""
    n_rows, n_leads = mv.shape
    span = max(1, round(HALF_SPAN_S * fs))
    first, last = max(span, int(onset)), min(int(end), n_rows - span - 1)
    level, previous = np.zeros(n_leads), np.zeros(n_leads)
    for i in range(first, last + 1):
        for lead in range(n_leads):
            slope = abs(mv[i + span, lead] - mv[i - span, lead])
            level[lead] = max(level[lead], LEAD_ONSET_SHARE * slope)
    onsets = np.full(n_leads, np.nan)
    for i in range(first, last + 1):
        for lead in range(n_leads):
            slope = abs(mv[i + span, lead] - mv[i - span, lead])
            if good[lead] and math.isnan(onsets[lead]) and slope > level[lead]:
                onsets[lead] = max(onset, i - (slope - level[lead]) / (slope - previous[lead]))
            previous[lead] = slope
    return onsets


@lean_kernel
def next_complex(active: Floats, bend: Floats, onset: float, end: float, first: int) -> int:
    """The first row from `first` on that is as steep and sharp as a QRS, or -1.

    The complex from `onset` to `end` is the yardstick. A tall T wave can be steep, but not sharp.
    """
    steepest = sharpest = 0.0
    for i in range(int(onset), int(end) + 1):
        steepest, sharpest = max(steepest, active[i]), max(sharpest, bend[i])
    for i in range(first, len(active)):
        if active[i] > NEXT_SHARE * steepest and bend[i] > NEXT_SHARE * sharpest:
            return i
    return -1
