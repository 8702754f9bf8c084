"""How quick the heart at hand is, as a factor on every duration that delineation uses."""

import math
import statistics
from collections import deque

import numpy as np

from torsoscope.core.arrays import Floats, Mask
from torsoscope.core.kernels import kernel
from torsoscope.core.species import SPECIES, Species
from torsoscope.engine.signals import Qrs, Signals

# A complex's core runs from the first to the last moment at this share of its top speed, within
# this reach of the fiducial. Unlike its boundaries, that can be found before the scale is known.
CORE_SHARE = 0.3
REACH_S = 0.07
# A narrow human complex has a core this long; all wider ones have the scale 1.
HUMAN_CORE_S = 0.05
# Paced beats are wide but hardly slower to recover, so the preset's QRS bounds the scale.
PRESET_FACTORS = (0.3, 1.5)
RECENT_BEATS = 9
# The scale holds until the heart is this far from it, since a change restarts the averages.
TOLERANCE = 1.2


def largest_scale(species: Species) -> float:
    return min(1.0, PRESET_FACTORS[1] * species.qrs_ms / SPECIES["human"].qrs_ms)


class TimeScale:
    """1 for a human heart, and about a half for a rabbit's, whatever the preset."""

    def __init__(self, signals: Signals, species: Species) -> None:
        self._signals = signals
        self._smallest = PRESET_FACTORS[0] * species.qrs_ms / SPECIES["human"].qrs_ms
        self._largest = self._scale = largest_scale(species)
        self._cores_s: deque[float] = deque(maxlen=RECENT_BEATS)

    def update(self, qrs: Qrs) -> float:
        """The scale, with this complex taken into account."""
        signals, reach_s = self._signals, REACH_S * self._largest
        start, stop = signals.index(qrs.t_s - reach_s), signals.index(qrs.t_s + reach_s) + 1
        good = signals.usable(start, stop)
        if signals.ecg.start <= start < stop - 2 and stop <= signals.ecg.stop and good.any():
            self._cores_s.append(_core_rows(signals.ecg.view(start, stop), good) / signals.fs)
            scale = statistics.median(self._cores_s) / HUMAN_CORE_S
            scale = min(max(scale, self._smallest), self._largest)
            if len(self._cores_s) == 1 or not 1 / TOLERANCE < scale / self._scale < TOLERANCE:
                self._scale = scale
        return self._scale


@kernel
def _core_rows(mv: Floats, good: Mask) -> float:
    """The length of the core, to a fraction of a row."""
    speed, level = np.zeros(len(mv) + 1), 0.0  # still at both ends
    for i in range(1, len(mv)):
        square = 0.0
        for lead in range(len(good)):
            square += good[lead] * (mv[i, lead] - mv[i - 1, lead]) ** 2
        speed[i] = math.sqrt(square)
        level = max(level, CORE_SHARE * speed[i])
    if not level > 0:
        return float(len(mv))
    first, last = 1, len(mv) - 1
    while speed[first] <= level:
        first += 1
    while speed[last] <= level:
        last -= 1
    early = (speed[first] - level) / (speed[first] - speed[first - 1])
    late = (speed[last] - level) / (speed[last] - speed[last + 1])
    return last - first + early + late
