"""The sample rate that a stream's stamps show, however unevenly they were given."""

import math
from collections import deque

import numpy as np

from torsoscope.core.arrays import Floats

# Long enough to hold the end of a burst, which is the only sample of it that is stamped on time.
_STRETCH_S = 2.0
_MIN_STRETCHES = 4


class StampedRate:
    """A stamp can be late but not early, so the least late of each stretch marks the time."""

    def __init__(self, fs: float, memory_s: float | None = None) -> None:
        self._fs = fs
        self._stretch = max(2, round(_STRETCH_S * fs))
        # How much longer than declared each stretch took.
        kept = None if memory_s is None else round(memory_s / _STRETCH_S)
        self._excess_s: deque[float] = deque(maxlen=kept)
        self.cut()

    def cut(self) -> None:
        """The stamps that follow do not continue those before."""
        self._count, self._least, self._least_before = 0, math.nan, math.nan

    def add(self, stamps: Floats) -> None:
        while len(stamps):
            taken, stamps = np.split(stamps, [self._stretch - self._count])
            starts = taken - np.arange(self._count, self._count + len(taken)) / self._fs
            self._least = float(np.fmin.reduce(starts, initial=self._least))
            self._count += len(taken)
            if self._count == self._stretch:
                excess_s = self._least - self._least_before - self._stretch / self._fs
                if math.isfinite(excess_s):
                    self._excess_s.append(excess_s)
                self._count, self._least, self._least_before = 0, math.nan, self._least

    def other_hz(self, tolerance: float) -> float | None:
        """The rate shown, if it is off by more than this share and more than jitter explains."""
        if len(self._excess_s) < _MIN_STRETCHES - 1:
            return None
        excess_s = np.array(self._excess_s)
        declared_s = len(excess_s) * self._stretch / self._fs
        stamped_s = declared_s + float(excess_s.sum())
        doubt_s = tolerance * declared_s + 3 * float(excess_s.std())
        is_off = stamped_s > 0 and abs(stamped_s - declared_s) > doubt_s
        return self._fs * declared_s / stamped_s if is_off else None
