"""The two ways in which the VF path loses its baseline."""

import math

import numpy as np

from torsoscope.core.arrays import Floats, Mask
from torsoscope.core.kernels import lean_kernel
from torsoscope.core.ring import RingBuffer

# A median of this many evenly spread samples is as good a baseline as one of all.
MEDIAN_POINTS = 100


def butterworth(hz: float, fs: float) -> tuple[float, float, float]:
    """A second-order high-pass is gain × (1, -2, 1) over (1, a1, a2); these are the three."""
    k = math.tan(math.pi * hz / fs)
    norm = 1 + math.sqrt(2) * k + k * k
    return 1 / norm, 2 * (k * k - 1) / norm, (1 - math.sqrt(2) * k + k * k) / norm


class HighPass:
    """A causal second-order Butterworth high-pass."""

    def __init__(self, hz: float, fs: float, n_leads: int) -> None:
        self._gain, self._a1, self._a2 = butterworth(hz, fs)
        self._state = np.zeros((2, n_leads))

    def apply(self, rows: Floats, settled: Mask, out: Floats) -> None:
        """Filter the newest rows. Leads that are not `settled` start again from rest."""
        _highpass(rows, self._gain, self._a1, self._a2, self._state, settled, out)


@lean_kernel
def _highpass(
    rows: Floats, gain: float, a1: float, a2: float, state: Floats, settled: Mask, out: Floats
) -> None:
    near, far = state[0], state[1]
    for lead in range(len(settled)):
        # A step of hundreds of millivolts would otherwise ring on for seconds.
        if not settled[lead]:
            far[lead] = gain * rows[0, lead]
            near[lead] = -far[lead]
    for i in range(len(rows)):
        for lead in range(len(settled)):
            x = gain * rows[i, lead]
            y = x + near[lead]
            near[lead] = far[lead] - 2 * x - a1 * y
            far[lead] = x - a2 * y
            out[i, lead] = y


class RunningMedian:
    """The VF paper's method, made causal: a trailing median, renewed every tick."""

    def __init__(self, length_s: float, fs: float, ecg: RingBuffer) -> None:
        self._ecg = ecg
        self._length = round(length_s * fs)
        self._level: Floats | None = None

    def apply(self, rows: Floats, settled: Mask, out: Floats) -> None:
        """`rows` are the newest of the ring."""
        ecg = self._ecg
        trailing = ecg.view(max(0, ecg.stop - self._length), ecg.stop)
        level = np.median(trailing[:: max(1, len(trailing) // MEDIAN_POINTS)], axis=0)
        before = level if self._level is None else np.where(settled, self._level, level)
        self._level = level
        ramp = np.arange(1, len(rows) + 1)[:, None] / len(rows)
        out[:] = rows - before - ramp * (level - before)
