"""Shannon entropy of each lead's amplitudes: base 2, in bins of 0.01 mV with an edge at zero.

A histogram of few samples reads low, so the conditioned signal is interpolated to about the
paper's 1 kHz; the result then does not depend on the amplifier's rate. Raw signal is used as it is.
"""

import math

import numpy as np
from numpy.typing import NDArray

from torsoscope.core.arrays import Floats
from torsoscope.core.kernels import inlined, lean_kernel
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
# At most this many leads are binned together, so that their histograms stay in the cache.
LANES = 32
# From one histogram to the next; a power of two would have them contend for the same cache lines.
_APART = N_BINS + 544


class Meter:
    def __init__(self, fs: float, n_leads: int, settings: Settings) -> None:
        self._factor = 1 if settings.raw else max(1, round(PAPER_FS / fs))
        length = round(WINDOW_S * fs)
        counts = np.arange(self._factor * length + 1, dtype=np.float64)
        self._n_log_n = counts * np.log2(np.maximum(counts, 1))
        lanes = math.ceil(n_leads / math.ceil(n_leads / LANES))
        self._counts = np.zeros(_APART * lanes, dtype=np.uint16)
        self._tile = np.zeros((length + 1) * lanes)
        self._extremes = np.empty((2, lanes))
        self._slots = np.tile(_APART * np.arange(lanes, dtype=np.uint32), (2, length))

    def measure(self, window: WindowView, out: Measured) -> None:
        bits = np.empty(len(window.mean))
        _entropies(
            window.mv, window.mean, self._factor, self._n_log_n,
            self._tile, self._extremes, self._slots, self._counts, bits,
        )  # fmt: skip
        window.put_median(out, "entropy_bits", bits, "no signal")


@lean_kernel
def _entropies(
    mv: Floats, mean: Floats, factor: int, n_log_n: Floats, tile: Floats, extremes: Floats,
    slots: NDArray[np.uint32], counts: NDArray[np.uint16], bits: Floats,
) -> None:  # fmt: skip
    """Fill `bits`. `counts`, by lane and then by bin, is zero on entry and on return.

    Some leads at a time are copied to the flat `tile`, so that binning is one long loop however
    few they are. `slots` holds where each entry's histogram starts, and room for its bin there.
    """
    (length, n_leads), lanes = mv.shape, extremes.shape[1]
    total = (length - 1) * factor + 1
    lowest, highest, origin_of, slot_of = extremes[0], extremes[1], slots[0], slots[1]
    following = tile[lanes:]
    for start in range(0, n_leads, lanes):
        first = start if start + lanes < n_leads else n_leads - lanes
        level = mean[first:]
        for lane in range(lanes):
            lowest[lane] = highest[lane] = 0.0
        for i in range(length):
            row, into = mv[i, first:], tile[i * lanes :]
            for lane in range(lanes):
                into[lane] = value = row[lane] - level[lane]
                lowest[lane] = value if value < lowest[lane] else lowest[lane]
                highest[lane] = value if value > highest[lane] else highest[lane]
        for part in range(factor):
            share, size = part / factor, (length - 1 if part else length) * lanes
            for j in range(size):
                slot_of[j] = _bin(tile[j] + share * (following[j] - tile[j])) + origin_of[j]
            for j in range(size):
                counts[slot_of[j]] += 1
        for lane in range(lanes):
            # A little wider, since rounding may carry an interpolated value over an edge.
            low, high = _bin(lowest[lane] - BIN_MV), _bin(highest[lane] + BIN_MV)
            histogram, weighted = counts[lane * _APART + low : lane * _APART + high + 1], 0.0
            for place in range(len(histogram)):
                weighted += n_log_n[histogram[place]]
            for place in range(len(histogram)):
                histogram[place] = 0
            entropy = math.log2(total) - weighted / total
            bits[first + lane] = entropy if entropy > 0 else 0.0


@inlined
def _bin(mv: float) -> np.int32:
    place = mv / BIN_MV
    place = place if place > -(N_BINS // 2) else -(N_BINS // 2)
    place = place if place < N_BINS // 2 - 1 else N_BINS // 2 - 1
    return np.int32(np.int32(np.floor(place)) + N_BINS // 2)
