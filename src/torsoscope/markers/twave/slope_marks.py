"""Arini's onset, peak and end of a T wave, from thresholds on its slope.

The paper's marks lie where the slope has "fallen by a factor K". We read that as falling *by* K,
to 80 % of the steepest rise and 20 % of the steepest fall: only then do its T ends agree with the
ones that its authors set with a cursor.
"""

import math

import numpy as np

from torsoscope.core.arrays import Floats
from torsoscope.core.kernels import kernel

ONSET_K = 0.2
END_K = 0.8


@kernel
def slope_marks(total: Floats, start: int, stop: int) -> tuple[float, int, float]:
    """In samples, of the wave that peaks between `start` and `stop`.

    With no peak, that is -1. Onset and end are NaN unless the wave levels off on both sides.
    """
    last = len(total) - 1
    start, stop = max(start, 1), min(stop, last)
    slope = np.zeros(last + 1)
    for i in range(1, last):
        slope[i] = (total[i + 1] - total[i - 1]) / 2
    peak = -1
    for i in range(start, stop):
        if total[i - 1] < total[i] >= total[i + 1] and (peak < 0 or total[i] > total[peak]):
            peak = i
    if peak < 0:
        return math.nan, peak, math.nan
    up = down = peak
    for i in range(start, stop):
        if i < peak and slope[i] > slope[up]:
            up = i
        if i > peak and slope[i] < slope[down]:
            down = i
    rising, falling = (1 - ONSET_K) * slope[up], (1 - END_K) * slope[down]
    while up > 0 and slope[up] >= rising:
        up -= 1
    while down < last and slope[down] <= falling:
        down += 1
    if up == 0 or down == last or rising <= 0 or falling >= 0:
        return math.nan, peak, math.nan
    onset = up + (rising - slope[up]) / (slope[up + 1] - slope[up])
    end = down - (slope[down] - falling) / (slope[down] - slope[down - 1])
    return onset, peak, end
