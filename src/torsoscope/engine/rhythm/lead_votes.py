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
        self._mv, self._frame = np.empty(FRAME), np.empty((1, N_FEATURES), np.float32)
        self.outputs, self.rms_mv = np.zeros(N_OUTPUTS, np.float32), 0.0

    def catch_up(self) -> None:
        ring = self._history.ring
        while self._next + FRAME <= ring.stop:
            self._mv[:] = ring.view(self._next, self._next + FRAME)[:, self.lead]
            self.rms_mv = describe(self._mv, self._memory, self._frame)
            self._model.run(self._frame, self._n_frames, self._past, self.outputs)
            self._next += FRAME
            self._n_frames += 1


class LeadVotes:
    def __init__(self, history: History, model: Model) -> None:
        self._history, self._model = history, model
        n_leads = history.ring.n_leads
        self._groups = np.array_split(np.arange(n_leads), min(MOST_LEADS, n_leads))
        self._last_fault = 0
        self._followers: list[_Follower | None] = [None] * len(self._groups)

    def look(self) -> Look:
        """The mean of the leads' logits, each by its say; at least one lead must be ready.

        The model gives a clear lead more say than a noisy one.
        """
        total = ventricular = vf_over_vt = largest_mv = 0.0
        history, n_leads = self._history, 0
        faulted, self._last_fault = history.last_fault != self._last_fault, history.last_fault
        for number, follower in enumerate(self._followers):
            if follower is None or (
                faulted and follower.usable_from != history.usable_from[follower.lead]
            ):
                follower = self._followers[number] = self._choose(self._groups[number])
            if follower is not None:
                follower.catch_up()
                other, vt, vf, say = follower.outputs.tolist()
                weight = math.exp(say) * min(follower.rms_mv, FULL_SAY_MV)
                total += weight
                n_leads += 1
                ventricular += weight * (vt - other)
                vf_over_vt += weight * (vf - vt)
                largest_mv = max(largest_mv, follower.rms_mv)
        vf_over_vt /= total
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
