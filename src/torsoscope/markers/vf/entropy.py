"""Shannon entropy of each lead's amplitudes: base 2, in bins of 0.01 mV with an edge at zero.

A histogram of few samples reads low, so the conditioned signal is interpolated to about the
paper's 1 kHz; the result then does not depend on the amplifier's rate. Raw signal is used as it is.
"""

import math

import numpy as np
from numpy.typing import NDArray

from torsoscope.core.arrays import Floats
from torsoscope.core.kernels import inlined, kernel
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
        self._tile = np.empty((LANES, round(WINDOW_S * fs)))
        self._slots = np.empty((LANES, len(counts)), dtype=np.uint32)

    def measure(self, window: WindowView, out: Measured) -> None:
        bits = np.empty(len(window.mean))
        _entropies(
            window.mv, window.mean, self._factor, self._n_log_n,
            self._tile, self._slots, self._counts, bits,
        )  # fmt: skip
        window.put_median(out, "entropy_bits", bits, "no signal")


@kernel
def _entropies(
    mv: Floats, mean: Floats, factor: int, n_log_n: Floats,
    tile: Floats, slots: NDArray[np.uint32], counts: NDArray[np.uint16], bits: Floats,
) -> None:  # fmt: skip
    """Fill `bits`. `tile` and `slots` are room to work in; `counts` is zero on entry and return.

    A few leads at a time are laid along time, where binning vectorises and stays in the cache.
    Unsigned indices spare the check for wrapping around.
    """
    length, n_leads = mv.shape
    total = (length - 1) * factor + 1
    for first in range(0, n_leads, LANES):
        lanes = np.uint64(LANES if first + LANES < n_leads else n_leads - first)
        for i in range(length):
            for lane in range(lanes):
                tile[lane, i] = mv[i, np.uint64(first) + lane]
        for lane in range(lanes):
            trace, level = tile[lane], mean[np.uint64(first) + lane]
            for part in range(factor):
                share, into = part / factor, slots[lane, part * (length - 1) :]
                for i in range(length - 1):
                    into[i] = _bin(trace[i] + share * (trace[i + 1] - trace[i]) - level)
            slots[lane, total - 1] = _bin(trace[length - 1] - level)
        # Taking the leads in turn keeps an increment from waiting for the one before.
        for j in range(total):
            for lane in range(lanes):
                counts[np.uint64(slots[lane, j]) * np.uint64(LANES) + lane] += 1
        for lane in range(lanes):
            lowest = highest = slots[lane, 0]
            for j in range(total):
                lowest = slots[lane, j] if slots[lane, j] < lowest else lowest
                highest = slots[lane, j] if slots[lane, j] > highest else highest
            weighted = 0.0
            for place in range(lowest, highest + 1):
                slot = np.uint64(place * LANES) + lane
                weighted += n_log_n[counts[slot]]
                counts[slot] = 0
            entropy = math.log2(total) - weighted / total
            bits[np.uint64(first) + lane] = entropy if entropy > 0 else 0.0


@inlined
def _bin(mv: float) -> np.int32:
    place = mv / BIN_MV
    place = place if place > -(N_BINS // 2) else -(N_BINS // 2)
    place = place if place < N_BINS // 2 - 1 else N_BINS // 2 - 1
    return np.int32(np.int32(np.floor(place)) + N_BINS // 2)
