"""Finds, in hindsight, a step that throws most leads off their level without overloading them.

A well-protected amplifier shows no more of a shock than this. No wave of the heart does both: a
steep one is brief, and a broad one is slow. These are the amplifier's times, for any species.
"""

import numpy as np

from torsoscope.core.arrays import Floats, Mask
from torsoscope.engine.beats.lead_sample import sample_leads
from torsoscope.engine.signals import Disturbance, Signals

MOST_LEADS = 7
# The signal is searched in stretches of this length.
EVERY_S = 0.5
# A step rises within this time, once it has passed the low-pass, and may ring for the second.
RISE_S, RINGING_S = 0.012, 0.05
# The waves that it is compared with: this many pieces, up to a gap before it.
PIECES, PIECE_S, GAP_S = 7, 0.25, 0.1
# The level must be away for most of either half of this time.
AFTER_S = 0.6
# A shock's step is this high, and this many times as steep as the waves before it; ...
STEP_MV, STEP_RATIO = 1.0, 3.0
# ... it moves the level this far, and by this many of their standard deviations.
SHIFT_MV, SHIFT_RATIO = 1.0, 1.5
# With this share of each it may be a shock, or something else: no change of rhythm there is clean.
DOUBTFUL = 0.6


class JoltFinder:
    def __init__(self, signals: Signals) -> None:
        self._signals = signals
        self._rise, self._ringing, self._piece, self._gap, self._half, self._every = (
            max(1, round(span_s * signals.fs))
            for span_s in (RISE_S, RINGING_S, PIECE_S, GAP_S, AFTER_S / 2, EVERY_S)
        )
        self._before = PIECES * self._piece + self._gap
        self._due = self._before + self._every + 2 * self._half
        self._good: Mask | None = None
        self._leads = np.zeros(1, dtype=np.int64)

    def search(self, stop: int, good: Mask) -> Disturbance | None:
        """The jolt in the newest stretch whose aftermath ends by sample `stop`, if that is due."""
        if stop < self._due:
            return None
        if good is not self._good and good.any():  # an overload takes every lead out
            self._good, self._leads = good, sample_leads(good, MOST_LEADS)
        first = max(self._due, stop - self._every) - self._every - 2 * self._half
        self._due = stop + self._every
        # Indexing lays each lead's samples side by side, which makes the sums over time quick.
        mv = self._signals.ecg.view(first - self._before, stop)[:, self._leads]
        steps = np.abs(mv[self._rise :] - mv[: -self._rise])
        newest = steps[self._before : len(mv) - 2 * self._half].sum(axis=1)
        if (highest := newest.max()) < DOUBTFUL * STEP_MV * len(self._leads) / 2:
            return None
        row = int((newest > highest / 2).argmax())
        strength = self._strength(mv[row:], steps[row:])
        if strength < DOUBTFUL:
            return None
        start_s = self._signals.time(first + row)
        return Disturbance(start_s, start_s + AFTER_S, strength >= 1)

    def _strength(self, mv: Floats, steps: Floats) -> float:
        """Of the step after the rows that it is compared with: 1 if the typical lead just does."""
        at, waves = self._before, slice(PIECES * self._piece)
        step_mv = steps[at : at + self._ringing].max(axis=0)
        usual_mv = np.sort(steps[waves].reshape(PIECES, self._piece, -1).max(axis=1), axis=0)[-3]
        steepness = step_mv / np.maximum(STEP_MV, STEP_RATIO * usual_mv)
        if steepness.max() < DOUBTFUL:
            return 0.0
        after = mv[at : at + 2 * self._half].reshape(2, self._half, -1)
        # A QRS on a wandering baseline is away from the earlier level, but not from the latest.
        levels_mv = mv[waves][-2 * self._half :].mean(axis=0), mv[at - self._gap : at].mean(axis=0)
        shift = np.minimum(*(np.median(np.abs(after - level), axis=1) for level in levels_mv))
        shift = shift.max(axis=0)
        shift /= np.maximum(SHIFT_MV, SHIFT_RATIO * mv[waves].std(axis=0))
        return float(np.median(np.minimum(steepness, shift)))
