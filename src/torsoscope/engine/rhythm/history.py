"""The last seconds of every lead, at one rate and on one time scale for all species."""

import math

import numpy as np

from torsoscope.core.arrays import Floats, Ints
from torsoscope.core.kernels import lean_kernel
from torsoscope.core.ring import RingBuffer
from torsoscope.core.settings import SPECIES, Species
from torsoscope.engine.conditioning.wander import butterworth
from torsoscope.engine.signals import Block, Signals

# Samples per second of human time. A faster heart is sampled faster, and so looks human.
FS = 100
# Enough to look back from a slow detection to the onset.
CAPACITY = 8 * FS
HIGHPASS_HZ = 1.0

# A second-order Butterworth high-pass of our own, so that no setting can change the model's input.
_GAIN, _A1, _A2 = butterworth(HIGHPASS_HZ, FS)


def time_scale(species: Species) -> float:
    """How many times faster than a human's this heart is."""
    return SPECIES["human"].cycle_min_ms / species.cycle_min_ms


@lean_kernel
def resample(mv: Floats, first: float, step: float, state: Floats, out: Floats) -> None:
    """Fill `out` with high-passed triangular means of `mv` around rows first, first + step, ...

    `state` is (4, leads): the filter's last two inputs and outputs. NaN starts it afresh.
    """
    n_leads = mv.shape[1]
    reach = max(step, 1.0)
    for row in range(len(out)):
        centre = first + row * step
        mean = out[row]
        for lead in range(n_leads):
            mean[lead] = 0.0
        total = 0.0
        for i in range(max(0, math.ceil(centre - reach)), min(len(mv), math.ceil(centre + reach))):
            weight = reach - abs(i - centre)
            total += weight
            for lead in range(n_leads):
                mean[lead] += weight * mv[i, lead]
        for lead in range(n_leads):
            x = mean[lead] / total
            if math.isnan(state[0, lead]):
                state[0, lead] = state[1, lead] = x
                state[2, lead] = state[3, lead] = 0.0
            y = _GAIN * (x - 2 * state[0, lead] + state[1, lead])
            y -= _A1 * state[2, lead] + _A2 * state[3, lead]
            state[1, lead], state[0, lead] = state[0, lead], x
            state[3, lead], state[2, lead] = state[2, lead], y
            mean[lead] = y


class History:
    """A ring of (samples, leads) in mV, and since when each lead has been usable in it."""

    def __init__(self, signals: Signals, scale: float) -> None:
        self._signals = signals
        self.fs = FS * scale
        self._step = signals.fs / self.fs
        self.ring = RingBuffer(CAPACITY, signals.n_leads)
        self._state = np.full((4, signals.n_leads), np.nan)
        # For each lead, the first sample after its last fault or artefact.
        self.usable_from = np.zeros(signals.n_leads, dtype=np.int64)
        self.last_fault = 0  # the latest of those
        self._every_lead = np.arange(signals.n_leads)
        self._all_good = np.ones(signals.n_leads, dtype=np.bool_)

    def time(self, index: float) -> float:
        return self._signals.origin_s + index / self.fs

    def index(self, t_s: float) -> int:
        return round((t_s - self._signals.origin_s) * self.fs)

    def ready(self, length: int) -> Ints:
        """The leads that have been usable for the last `length` samples."""
        if self.last_fault <= self.ring.stop - length:
            return self._every_lead
        return (self.usable_from <= self.ring.stop - length).nonzero()[0]

    def extend(self, block: Block) -> None:
        """Take the samples that are new since the last call."""
        ecg, ring, step = self._signals.ecg, self.ring, self._step
        reach = max(step, 1.0)
        count = math.floor((block.stop - reach) / step) + 1 - ring.stop
        if count > 0:
            start = max(0, math.floor(ring.stop * step - reach))
            rows = ring.room(count)
            resample(ecg.view(start, block.stop), ring.stop * step - start, step, self._state, rows)
            ring.advance(count)

    def note_faults(self, block: Block) -> None:
        """Forget the past of leads that are not usable now; call it every tick."""
        if block.good is self._all_good and not block.artifact:
            return
        unusable = ~block.good | block.artifact
        if not unusable.any():
            self._all_good = block.good
            return
        self.usable_from[unusable] = self.last_fault = math.ceil(block.stop / self._step)
        self._state[0, unusable] = np.nan
