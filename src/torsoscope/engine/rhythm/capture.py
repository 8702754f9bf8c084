"""Tells when pacing drives the heart: fast paced beats look like flutter, but are not."""

import math
from collections import deque

import numpy as np

from torsoscope.core.arrays import Mask
from torsoscope.engine.rhythm.history import FS, History

# Responses to successive stimuli correlate at least this well while the heart follows them.
ALIKE = 0.8
# Flutter matches a pacing interval by chance now and then, but seldom twice running.
MATCHES = 2
# Stimulus intervals that can be compared, in samples of the history; the model itself tells
# slower pacing from VF.
SHORTEST, LONGEST = 10, 70
# Paced beats weigh on the model for about this long after the last stimulus, in human seconds.
HOLD_S = 1.0


class Capture:
    def __init__(self, history: History) -> None:
        self._history = history
        self._stimuli: deque[int] = deque(maxlen=3)
        self._matches = 0
        # The last stimulus of a train that the heart followed, its extrastimuli included.
        self.last_s = -math.inf

    def note(self, stimulus_s: float, good: Mask) -> None:
        """Take a stimulus, and compare the responses to the two before it."""
        history, stimuli = self._history, self._stimuli
        stimuli.append(history.index(stimulus_s))
        if len(stimuli) < 3:
            return
        first, second, third = stimuli
        length = min(second - first, min(third, history.ring.stop) - second)
        if length < SHORTEST or max(second - first, third - second) > LONGEST:
            self._matches = 0
            return
        alike = self._correlation(first, second, length, good) >= ALIKE
        self._matches = self._matches + 1 if alike else 0
        if self._matches >= MATCHES:
            self.last_s = stimulus_s

    def holds(self, t_s: float) -> bool:
        return t_s - self.last_s < HOLD_S * FS / self._history.fs

    def _correlation(self, first: int, second: int, length: int, good: Mask) -> float:
        ring = self._history.ring
        if first < ring.start:
            return 0.0
        a, b = (ring.view(start, start + length)[:, good] for start in (first, second))
        a, b = a - a.mean(axis=0), b - b.mean(axis=0)
        energy = float(np.vdot(a, a) + np.vdot(b, b))
        return 2 * float(np.vdot(a, b)) / energy if energy else 0.0
