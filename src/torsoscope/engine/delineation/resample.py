"""Reading a signal between its samples."""

import math

import numpy as np

from torsoscope.core.arrays import Floats
from torsoscope.core.kernels import kernel


@kernel
def resample(mv: Floats, rows: Floats, width: float) -> Floats:
    """`mv` at fractional `rows`, its first and last row held beyond the ends.

    The cubic (Catmull-Rom) kernel is stretched to `width` rows: 1 interpolates, and more also
    low-passes, to about half a cycle per `width` rows.
    """
    n_rows, n_leads = mv.shape
    out = np.zeros((len(rows), n_leads))
    for i in range(len(rows)):
        total = 0.0
        for j in range(math.ceil(rows[i] - 2 * width), math.floor(rows[i] + 2 * width) + 1):
            d = abs(j - rows[i]) / width
            weight = (1.5 * d - 2.5) * d * d + 1 if d < 1 else ((2.5 - 0.5 * d) * d - 4) * d + 2
            total += weight
            source = min(max(j, 0), n_rows - 1)
            for lead in range(n_leads):
                out[i, lead] += weight * mv[source, lead]
        for lead in range(n_leads):
            out[i, lead] /= total
    return out
