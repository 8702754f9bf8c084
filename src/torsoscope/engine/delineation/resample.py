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
    out = np.empty((len(rows), n_leads))
    n_taps = 4 * math.ceil(width)
    weights, sources = np.zeros(n_taps), np.zeros(n_taps, np.int64)
    for i in range(len(rows)):
        first, total = math.floor(rows[i] - 2 * width) + 1, 0.0
        for k in range(n_taps):
            d = min(abs(first + k - rows[i]) / width, 2.0)
            weight = (1.5 * d - 2.5) * d * d + 1 if d < 1 else ((2.5 - 0.5 * d) * d - 4) * d + 2
            weights[k], sources[k] = weight, min(max(first + k, 0), n_rows - 1)
            total += weight
        row = out[i]
        # Four taps a pass, since storing the sums costs more than forming them.
        for k in range(0, n_taps, 4):
            a, b, c, e = mv[sources[k]], mv[sources[k + 1]], mv[sources[k + 2]], mv[sources[k + 3]]
            wa, wb = weights[k] / total, weights[k + 1] / total
            wc, we = weights[k + 2] / total, weights[k + 3] / total
            if k == 0:
                for lead in range(n_leads):
                    row[lead] = wa * a[lead] + wb * b[lead] + wc * c[lead] + we * e[lead]
            elif wa or wb or wc or we:
                for lead in range(n_leads):
                    row[lead] += wa * a[lead] + wb * b[lead] + wc * c[lead] + we * e[lead]
    return out
