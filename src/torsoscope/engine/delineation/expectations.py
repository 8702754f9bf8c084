"""What is known of the all-lead T end besides the scorer's view of one beat's shape.

Each piece of knowledge takes log odds from some candidates, and only so many: a clear wave
overrules them all.
"""

import statistics

import numpy as np

from torsoscope.core.arrays import Floats, Singles
from torsoscope.core.kernels import kernel
from torsoscope.engine.delineation.features import ALL_LEAD_NAMES, SHAPE_FLOOR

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
LOG_NOISE_SHARES = (np.log(0.05), np.log(0.13))
# An end loses as it strays from those of recent like beats: nothing within the first distance, so
# that changes are followed in full, and all of the penalty beyond the second.
STRAY_PENALTY = 3.0
STRAY_ROWS = (10, 24)


def weigh_shape(log_odds: Floats, features: Singles, first: int) -> None:
    """Move the odds of the end, from grid row `first` on, among candidates; their sum stays."""
    total = np.logaddexp.reduce(log_odds)
    speed = np.hypot(features[_BEHIND], features[_AHEAD]) * (features[_SIZE] + SHAPE_FLOOR)
    ahead = _speed_ahead(speed.astype(np.float64), first)
    log_odds -= np.interp(ahead, NOTCH_SPEED_SHARES, (0, NOTCH_PENALTY))
    weight = np.interp(features[_NOISE, 0], LOG_NOISE_SHARES, (0, UNUSUAL_PENALTY))
    log_odds += weight * np.log(features[_USUAL] + 0.1)
    log_odds += total - np.logaddexp.reduce(log_odds)


def weigh_history(log_odds: Floats, first: int, recent_ends: tuple[int, ...]) -> None:
    """Lower the odds of ends far from `recent_ends`, which are grid rows."""
    if recent_ends:
        strays = np.abs(first + np.arange(len(log_odds)) - statistics.median_low(recent_ends))
        log_odds -= np.interp(strays, STRAY_ROWS, (0, STRAY_PENALTY))


@kernel
def _speed_ahead(speed: Floats, first: int) -> Floats:
    """For each candidate, the top speed soon after it over the top speed before it."""
    shares, before = np.zeros(len(speed)), 1e-9
    for i in range(QRS_TAIL_ROWS, len(speed)):
        before = max(before, speed[i])
        stop = min(i + int(NOTCH_REACH_SHARE * (first + i)), len(speed) - P_WAVE_ROWS)
        for j in range(i + NOTCH_GAP_ROWS, stop):
            shares[i] = max(shares[i], speed[j] / before)
    return shares
