"""What a VF marker is given: one window of one lead set.

A marker module declares `MARKERS` and a class `Meter(fs, n_leads, settings)`, whose
`measure(window, out)` is called for every window of an unbroken stretch, in order.
"""

import math
from typing import Protocol

import numpy as np

from torsoscope.core.arrays import Floats, Mask
from torsoscope.core.kernels import lean_kernel
from torsoscope.core.marker import Measured
from torsoscope.core.median import finite_median
from torsoscope.core.ring import RingBuffer

PAPER = "Meo et al. 2020 (VF complexity)"


class WindowView:
    def __init__(self, ring: RingBuffer, length: int, usable: Mask, n_independent: int) -> None:
        # Still holds the windows before this one.
        self.ring = ring
        self.start, self.stop = ring.stop - length, ring.stop
        self.mv = ring.view(self.start, self.stop)
        self.usable = usable
        self._unusable = ~usable if 0 in usable.tobytes() else None
        self.n_independent = n_independent
        self.mean, self.sd = np.empty(ring.n_leads), np.empty(ring.n_leads)
        # The sum of squares about the mean, which is 0 for a lead that is not usable.
        self.energy = np.empty(ring.n_leads)
        self.total_energy = _moments(self.mv, usable, self.mean, self.sd, self.energy)
        # Each lead's noise power between the latest beats, if there have been any.
        self.noise_mv2: Floats | None = None

    def put_median(self, out: Measured, column: str, per_lead: Floats, reason: str) -> None:
        """Give the median over the usable leads, and keep `per_lead` itself for the map."""
        if self._unusable is not None:
            per_lead[self._unusable] = np.nan
        out.per_lead[column] = per_lead
        out.put(column, finite_median(per_lead), reason)


class Meter(Protocol):
    def measure(self, window: WindowView, out: Measured) -> None: ...


@lean_kernel
def _moments(mv: Floats, usable: Mask, mean: Floats, sd: Floats, energy: Floats) -> float:
    count, n_leads = mv.shape
    for lead in range(n_leads):
        mean[lead] = sd[lead] = 0.0
    for i in range(count):
        for lead in range(n_leads):
            deviation = mv[i, lead] - mv[0, lead]  # so that an offset costs no precision
            mean[lead] += deviation
            sd[lead] += deviation * deviation
    total = 0.0
    for lead in range(n_leads):
        shift = mean[lead] / count
        variance = sd[lead] / count - shift * shift
        variance = variance if variance > 0 else 0.0
        mean[lead], sd[lead] = shift + mv[0, lead], math.sqrt(variance)
        energy[lead] = count * variance if usable[lead] else 0.0
        total += energy[lead]
    return total
