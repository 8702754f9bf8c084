"""Shannon entropy of each lead's amplitudes: base 2, in bins of 0.01 mV with an edge at zero.

A histogram of few samples reads low, so the conditioned signal is interpolated to about the
paper's 1 kHz; the result then does not depend on the amplifier's rate. Raw signal is used as it is.
"""

import numpy as np
from numpy.typing import NDArray

from torsoscope.core.arrays import Floats, Mask
from torsoscope.core.kernels import kernel
from torsoscope.core.marker import Marker, Measured
from torsoscope.core.settings import WINDOW_S, Settings
from torsoscope.markers.vf.window import PAPER, WindowView

MARKERS = (
    Marker(
        column="entropy_bits",
        label="Entropy",
        unit="bits",
        meaning="Spread of the signal's amplitudes; it falls as VF disorganizes",
        paper=PAPER,
        table="window",
        decimals=2,
        per_lead=True,
        featured=4,
    ),
)

BIN_MV = 0.01
PAPER_FS = 1000
# ±655 mV, beyond any amplifier's range; the outermost bins take whatever lies further out.
N_BINS = 1 << 17
# Leads that are binned together: one cache line of a row.
LANES = 8


class Meter:
    def __init__(self, fs: float, n_leads: int, settings: Settings) -> None:
        self._factor = 1 if settings.raw else max(1, round(PAPER_FS / fs))
        counts = np.arange(self._factor * round(WINDOW_S * fs) + 1, dtype=np.float64)
        self._n_log_n = counts * np.log2(np.maximum(counts, 1))
        self._counts = np.zeros(N_BINS * LANES, dtype=np.uint16)

    def measure(self, window: WindowView, out: Measured) -> None:
        bits = _entropies(
            window.mv, window.mean, window.usable, self._factor, self._n_log_n, self._counts
        )
        window.put_median(out, "entropy_bits", bits, "no signal")


@kernel
def _entropies(
    mv: Floats, mean: Floats, usable: Mask, factor: int, n_log_n: Floats, counts: NDArray[np.uint16]
) -> Floats:
    """`counts` is zero on entry and on return."""
    length, n_leads = mv.shape
    total = (length - 1) * factor + 1
    # All bins first, in loops that vectorise; counting them is then pure memory traffic.
    bins = np.empty((total, n_leads), dtype=np.uint32)
    lowest = np.full(n_leads, N_BINS - 1, dtype=np.uint32)
    highest = np.zeros(n_leads, dtype=np.uint32)
    for j in range(total):
        row, following = mv[j // factor], mv[min(j // factor + 1, length - 1)]
        share, into = (j % factor) / factor, bins[j]
        for lead in range(n_leads):
            value = row[lead] + share * (following[lead] - row[lead]) - mean[lead]
            place = np.floor(value / BIN_MV) + N_BINS // 2
            place = place if place > 0.0 else 0.0
            into[lead] = np.int32(place if place < N_BINS - 1.0 else N_BINS - 1.0)
        for lead in range(n_leads):
            lowest[lead] = min(lowest[lead], into[lead])
            highest[lead] = max(highest[lead], into[lead])
    bits = np.full(n_leads, np.nan)
    for first in range(0, n_leads, LANES):
        lanes = min(LANES, n_leads - first)
        for j in range(total):
            for lane in range(lanes):
                counts[np.uint64(bins[j, np.uint64(first + lane)] * LANES + lane)] += 1
        for lane in range(lanes):
            lead, weighted = first + lane, 0.0
            for place in range(lowest[lead], highest[lead] + 1):
                slot = np.uint64(place * LANES + lane)
                weighted += n_log_n[counts[slot]]
                counts[slot] = 0
            if usable[lead]:
                bits[lead] = max(0.0, np.log2(total) - weighted / total)
    return bits
