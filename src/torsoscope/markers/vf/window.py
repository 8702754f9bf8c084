"""What a VF marker is given: one window of one lead set.

A marker module declares `MARKERS` and a class `Meter(fs, n_leads, settings)`, whose
`measure(window, out)` is called for every window of an unbroken stretch, in order.
"""

from typing import Protocol

import numpy as np

from torsoscope.core.arrays import Floats, Mask
from torsoscope.core.kernels import kernel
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
        self.n_independent = n_independent
        self.mean, self.sd = _moments(self.mv)
        # Each lead's noise power between the latest beats, if there have been any.
        self.noise_mv2: Floats | None = None

    def put_median(self, out: Measured, column: str, per_lead: Floats, reason: str) -> None:
        """Give the median over the usable leads, and keep their values for the map."""
        out.per_lead[column] = np.where(self.usable, per_lead, np.nan)
        out.put(column, finite_median(out.per_lead[column]), reason)


class Meter(Protocol):
    def measure(self, window: WindowView, out: Measured) -> None: ...


@kernel
def _moments(mv: Floats) -> tuple[Floats, Floats]:
    count, n_leads = mv.shape
    mean, sd = np.zeros(n_leads), np.zeros(n_leads)
    for i in range(count):
        for lead in range(n_leads):
            deviation = mv[i, lead] - mv[0, lead]  # so that an offset costs no precision
            mean[lead] += deviation
            sd[lead] += deviation * deviation
    for lead in range(n_leads):
        shift = mean[lead] / count
        sd[lead] = np.sqrt(max(sd[lead] / count - shift * shift, 0.0))
        mean[lead] = shift + mv[0, lead]
    return mean, sd
