"""What is known of the all-lead T end besides the scorer's view of one beat's shape.

Each piece of knowledge takes log odds from some candidates, and only so many: a clear wave
overrules them all.
"""

import math
import statistics

import numpy as np

from torsoscope.core.arrays import Floats, Singles
from torsoscope.core.kernels import kernel
from torsoscope.engine.delineation.features import ALL_LEAD_NAMES, SHAPE_FLOOR, TINY_MV

_BEHIND, _AHEAD, _SIZE, _USUAL, _NOISE = map(
    ALL_LEAD_NAMES.index,
    (
        "size -6",
        "size +6",
        "against the largest",
        "near the usual end",
        "largest against the noise",
    ),
)

# A notch is no end. A candidate is one if, between these many rows and this share of its time
# later, the wave moves again at a good share of its top speed so far; a U wave is slower.
NOTCH_PENALTY = 5.0
NOTCH_GAP_ROWS, NOTCH_REACH_SHARE = 5, 0.45
NOTCH_SPEED_SHARES = (0.4, 0.6)
# Neither the complex's tail nor the P wave counts: rows at the window's start and close.
QRS_TAIL_ROWS, P_WAVE_ROWS = 10, 60
# In noise a late wave is more often an artefact than a long QT, so ends far from the usual one
# lose. The penalty grows with the noise, between these shares of the wave's size.
UNUSUAL_PENALTY = 1.5
LOG_NOISE_SHARES = (math.log(0.05), math.log(0.13))
# An end loses as it strays from those of recent like beats: nothing within the first distance, so
# that changes are followed in full, and all of the penalty beyond the second.
STRAY_PENALTY = 3.0
STRAY_ROWS = (10.0, 24.0)


@kernel
def weigh_shape(log_odds: Floats, features: Singles, first: int) -> None:
    """Move the odds of the end, from grid row `first` on, among candidates; their sum stays."""
    n = len(log_odds)
    speed = np.zeros(n)
    for i in range(n):
        size = features[_SIZE, i] + SHAPE_FLOOR
        speed[i] = size * math.sqrt(features[_BEHIND, i] ** 2 + features[_AHEAD, i] ** 2)
    unusual = UNUSUAL_PENALTY * _ramp(float(features[_NOISE, 0]), LOG_NOISE_SHARES)
    top_before, old_sum, new_sum = TINY_MV, 0.0, 0.0
    for i in range(n):
        top_ahead = 0.0
        if i >= QRS_TAIL_ROWS:
            top_before = max(top_before, speed[i])
            stop = min(i + int(NOTCH_REACH_SHARE * (first + i)), n - P_WAVE_ROWS)
            for j in range(i + NOTCH_GAP_ROWS, stop):
                top_ahead = max(top_ahead, speed[j])
        old_sum += math.exp(log_odds[i])
        log_odds[i] -= NOTCH_PENALTY * _ramp(top_ahead / top_before, NOTCH_SPEED_SHARES)
        log_odds[i] += unusual * math.log(features[_USUAL, i] + 0.1)
        new_sum += math.exp(log_odds[i])
    for i in range(n):
        log_odds[i] += math.log(old_sum / new_sum)


def weigh_history(log_odds: Floats, first: int, recent_ends: tuple[int, ...]) -> None:
    """Lower the odds of ends far from `recent_ends`, which are grid rows."""
    if recent_ends:
        _weigh_strays(log_odds, statistics.median_low(recent_ends) - first)


@kernel
def _weigh_strays(log_odds: Floats, usual: int) -> None:
    for i in range(len(log_odds)):
        log_odds[i] -= STRAY_PENALTY * _ramp(float(abs(i - usual)), STRAY_ROWS)


@kernel
def _ramp(value: float, limits: tuple[float, float]) -> float:
    """0 up to the first limit and 1 from the second on."""
    return min(1.0, max(0.0, (value - limits[0]) / (limits[1] - limits[0])))
