"""Each lead's Hann periodogram over a trailing span, within one band only.

New samples are decimated as they come. The span is then folded into its even and its odd half,
which turns the transform into two small matrix products.
"""

import numpy as np

from torsoscope.core.arrays import Floats, Singles
from torsoscope.core.kernels import lean_kernel
from torsoscope.core.spans import SPECTRUM_S
from torsoscope.markers.vf.window import WindowView

# Half of what the span resolves, so that a parabola fits the top of a peak.
STEP_HZ = 0.25
# The decimated rate is at least this many times the band's top. Four moving averages in a row
# then keep aliases 24 dB down there, and 70 dB down at a third of it.
OVERSAMPLING = 3
AVERAGES = 4


class SlidingSpectrum:
    """`hz` reaches one step past each end of the band, so that a peak at an end can be told."""

    def __init__(self, fs: float, n_leads: int, low_hz: float, high_hz: float) -> None:
        self.hz = STEP_HZ * np.arange(round(low_hz / STEP_HZ) - 1, round(high_hz / STEP_HZ) + 2)
        self.first_hz = float(self.hz[0])
        self.length = round(SPECTRUM_S * fs)
        self._step = step = max(1, int(fs / (OVERSAMPLING * high_hz)))
        self._taps = np.ones(1)
        for _ in range(AVERAGES):
            self._taps = np.convolve(self._taps, np.full(step, 1 / step))
        half = (self.length - len(self._taps) + 1) // step // 2
        # Row k of the decimated signal starts at sample k × step, and is kept at k modulo this.
        self._rows = np.zeros((2 * half, n_leads), np.float32)
        self._next = 0
        self._total = np.empty(n_leads)
        self._folded = np.empty((2, half, n_leads), np.float32)
        self._parts = np.empty((2, len(self.hz), n_leads), np.float32)

        from_middle = np.arange(half) + 0.5
        hann = np.cos(np.pi * from_middle / (2 * half)) ** 2
        angle = 2 * np.pi * np.outer(self.hz, from_middle * step / fs)
        even, odd = hann * np.cos(angle), hann * np.sin(angle)
        even -= even.mean(axis=1, keepdims=True)  # takes the signal's mean out
        droop = (np.sinc(self.hz * step / fs) / np.sinc(self.hz / fs)) ** AVERAGES
        bases = (np.stack([even, odd]) / (hann.sum() * droop[:, None])).astype(np.float32)
        self._products = list(zip(bases, self._folded, self._parts, strict=True))

    def follow(self, window: WindowView) -> None:
        """Take in the samples that this window adds."""
        step = self._step
        first = max(self._next, -(-window.start // step))
        self._next = (window.stop - len(self._taps)) // step + 1
        mv = window.ring.view(first * step, window.stop)
        _decimate(mv, self._taps, step, first, self._total, self._rows)

    def parts_mv(self) -> Singles:
        """The cosine's and the sine's amplitude, (2, frequencies, leads)."""
        _fold(self._rows, self._next, self._folded)
        for basis, folded, part in self._products:
            basis.dot(folded, part)
        return self._parts


@lean_kernel
def _decimate(
    mv: Floats, taps: Floats, step: int, first: int, total: Floats, rows: Singles
) -> None:
    n_leads = mv.shape[1]
    for k in range((len(mv) - len(taps)) // step + 1):
        for lead in range(n_leads):
            total[lead] = 0.0
        for i in range(len(taps)):
            tap, samples = taps[i], mv[k * step + i]
            for lead in range(n_leads):
                total[lead] += tap * samples[lead]
        row = rows[(first + k) % len(rows)]
        for lead in range(n_leads):
            row[lead] = total[lead]


@lean_kernel
def _fold(rows: Singles, stop: int, folded: Singles) -> None:
    half = len(rows) // 2
    for k in range(half):
        later, earlier = (
            rows[(stop + half + k) % len(rows)],
            rows[(stop + half - 1 - k) % len(rows)],
        )
        even, odd = folded[0, k], folded[1, k]
        for lead in range(len(later)):
            even[lead] = later[lead] + earlier[lead]
            odd[lead] = later[lead] - earlier[lead]
