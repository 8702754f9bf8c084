"""Puts the leads to the model in turn, and pools what it says of them."""

import math
from typing import NamedTuple

import numpy as np

from torsoscope.core.arrays import Ints
from torsoscope.engine.rhythm.features import FEATURES, WHOLE, describe
from torsoscope.engine.rhythm.history import History
from torsoscope.engine.rhythm.model import Model

# Half of the leads have their turn each hop, but no more than this many, evenly spread. Of 256
# leads, every one is heard within 9 s.
MOST_LEADS_PER_HOP = 3
# A lead counts in proportion to its RMS up to this, so a nearly flat one has little say.
FULL_SAY_MV = 0.1
# Stands for the model's log-odds where VF is ruled out.
RULED_OUT = -10.0
# The mobility of a 25 Hz sine. A lead above it holds unfiltered mains, not VF.
HUM_LOG_MOBILITY = math.log(2.0)
_MOBILITY = FEATURES.index("recent_log_mobility")


class Look(NamedTuple):
    vf_log_odds: float
    vt_log_odds: float
    rms_mv: float


class LeadVotes:
    def __init__(self, history: History, model: Model) -> None:
        self._history, self._model = history, model
        self._features = np.empty(len(FEATURES))
        self._hops = 0
        self._earlier: list[Look] = []

    def forget(self) -> None:
        self._earlier = []

    def look(self, ready: Ints) -> Look:
        """Pool this hop's and the last one's turns among the `ready` leads."""
        n_ready = len(ready)
        count = min(MOST_LEADS_PER_HOP, (n_ready + 1) // 2)
        self._hops += 1
        looks = [
            self._look_at(int(ready[(self._hops + turn * n_ready // count) % n_ready]))
            for turn in range(count)
        ]
        pooled, self._earlier = looks + self._earlier, looks
        return _pool(pooled)

    def _look_at(self, lead: int) -> Look:
        ring = self._history.ring
        start = max(ring.stop - WHOLE, int(self._history.usable_from[lead]))
        rms_mv = describe(ring.view(start, ring.stop), lead, self._features)
        vf_log_odds, vt_log_odds = self._model.log_odds(self._features)
        hum = self._features[_MOBILITY] > HUM_LOG_MOBILITY
        return Look(RULED_OUT if hum else vf_log_odds, vt_log_odds, rms_mv)


def _pool(looks: list[Look]) -> Look:
    """Weighted means, and the largest RMS.

    VF's is lowered by its standard error: noise can hide beats in one lead, but VF is in all.
    """
    total = vf = vf_squared = vt = largest_mv = 0.0
    for vf_log_odds, vt_log_odds, rms_mv in looks:
        weight = min(rms_mv, FULL_SAY_MV)
        total += weight
        vf += weight * vf_log_odds
        vf_squared += weight * vf_log_odds**2
        vt += weight * vt_log_odds
        largest_mv = max(largest_mv, rms_mv)
    variance = max(0.0, vf_squared / total - (vf / total) ** 2)
    return Look(vf / total - math.sqrt(variance / max(1, len(looks) - 1)), vt / total, largest_mv)
