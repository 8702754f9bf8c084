"""Lets the model follow a few leads from all over the map, and pools what it says of them."""

import math
from typing import NamedTuple

import numpy as np

from torsoscope.core.arrays import Ints
from torsoscope.engine.rhythm.features import FRAME, MEMORY_SHAPE, N_FEATURES, describe
from torsoscope.engine.rhythm.history import History
from torsoscope.engine.rhythm.model import N_OUTPUTS, Model

# The leads are split into this many groups, and one of each is followed while it stays usable.
MOST_LEADS = 6
# A lead has a say once it has been usable for this many samples.
LEAST = 120
# A lead that takes another's place is read from as far back as the model sees.
CATCH_UP = 640
# A lead's say also grows with its RMS up to this, so a nearly flat one has little.
FULL_SAY_MV = 0.1


class Look(NamedTuple):
    """Log-odds of VT or VF against all else, and of VF against VT; and the largest RMS."""

    ventricular: float
    vf_over_vt: float
    rms_mv: float
    n_leads: int


class _Follower:
    """The model's memory of one lead, since the lead's last fault."""

    def __init__(self, history: History, model: Model, lead: int) -> None:
        self._history, self._model, self.lead = history, model, lead
        self.usable_from = int(history.usable_from[lead])
        stop = history.ring.stop
        self._next = stop - min(CATCH_UP, stop - self.usable_from) // FRAME * FRAME
        self._memory, self._past = np.zeros(MEMORY_SHAPE, np.float32), model.blank_past()
        self._n_frames = 0
        self.outputs, self.rms_mv = np.zeros(N_OUTPUTS, np.float32), 0.0

    def catch_up(self) -> None:
        ring = self._history.ring
        count = (ring.stop - self._next) // FRAME
        if count:
            mv = np.ascontiguousarray(ring.view(self._next, ring.stop)[:, self.lead])
            frames = np.empty((count, N_FEATURES), np.float32)
            self.rms_mv = describe(mv, self._memory, frames)
            self._model.run(frames, self._n_frames, self._past, self.outputs)
            self._next += count * FRAME
            self._n_frames += count


class LeadVotes:
    def __init__(self, history: History, model: Model) -> None:
        self._history, self._model = history, model
        n_leads = history.ring.n_leads
        self._groups = np.array_split(np.arange(n_leads), min(MOST_LEADS, n_leads))
        self._followers: list[_Follower | None] = [None] * len(self._groups)

    def look(self) -> Look:
        """The mean of the leads' logits, each by its say; at least one lead must be ready.

        The model gives a clear lead more say than a noisy one.
        """
        total = ventricular = vf_over_vt = largest_mv = 0.0
        for number, follower in enumerate(self._followers):
            if follower is None or follower.usable_from != self._history.usable_from[follower.lead]:
                follower = self._followers[number] = self._choose(self._groups[number])
            if follower is not None:
                follower.catch_up()
                other, vt, vf, say = follower.outputs.tolist()
                weight = math.exp(say) * min(follower.rms_mv, FULL_SAY_MV)
                total += weight
                ventricular += weight * (vt - other)
                vf_over_vt += weight * (vf - vt)
                largest_mv = max(largest_mv, follower.rms_mv)
        vf_over_vt /= total
        n_leads = len(self._followers) - self._followers.count(None)
        return Look(ventricular / total + softplus(vf_over_vt), vf_over_vt, largest_mv, n_leads)

    def _choose(self, group: Ints) -> _Follower | None:
        """A large lead of the group, but not its largest, which may be loose."""
        ring = self._history.ring
        ready = group[self._history.usable_from[group] <= ring.stop - LEAST]
        if not len(ready):
            return None
        by_size = np.argsort(ring.view(ring.stop - LEAST, ring.stop)[:, ready].std(axis=0))
        return _Follower(self._history, self._model, int(ready[by_size[2 * len(ready) // 3]]))


def softplus(x: float) -> float:
    return max(x, 0.0) + math.log1p(math.exp(-abs(x)))
