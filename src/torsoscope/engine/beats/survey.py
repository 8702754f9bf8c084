"""The greatest deflection of a stretch, by which the detector judges whether to learn from it."""

import numpy as np

from torsoscope.core.arrays import Floats, Mask
from torsoscope.engine.beats.bands import Bands
from torsoscope.engine.beats.shapes import Shapes

# Keeps ratios finite on a signal of zeros.
SMALLEST_MV = 1e-6


class Survey:
    """Of the `good` channels since `start_s`. In VF one is made twice a second, so what is seldom
    asked is worked out only then."""

    def __init__(self, bands: Bands, shapes: Shapes, good: Mask, start_s: float) -> None:
        self._bands, self._shapes, self._good = bands, shapes, good
        self._first = bands.frame(start_s)
        self._rms = rms = bands.since(self._first)
        self._highest = rms.max(axis=0, initial=0)[good]
        # In the median channel.
        self.size_mv = _ranked(self._highest, (len(self._highest) - 1) // 2)

    def contrast(self) -> float:
        """Its ratio to the noise in the clearer channels."""
        if not len(self._rms):
            return 0.0
        # Smoothed, so that a few frames tell all.
        sparse = self._rms[:: len(self._bands.window) // 4 + 1]
        noise = np.sort(sparse, axis=0)[len(sparse) // 4, self._good] + SMALLEST_MV
        return _ranked(self._highest / noise, 3 * len(noise) // 4)

    def crispness(self) -> float:
        """The ratio of its fine band to its sharp one. Ask only if it has any contrast."""
        sharp, weights = self._sharp(), self._good / 2
        t_s = self._bands.time(self._first + int(sharp.argmax()))
        fine = self._shapes.fine(t_s, weights, np.ones(len(weights)))
        return fine / float(sharp.max() + SMALLEST_MV)

    def recurs(self) -> bool:
        """Whether each third of the stretch has one at least half as great."""
        heights = [third.max(initial=0) for third in np.array_split(self._sharp(), 3)]
        return bool(min(heights) > max(heights) / 2)

    def _sharp(self) -> Floats:
        n_leads = len(self._good) // 2
        return self._rms[:, :n_leads] @ self._good[:n_leads]


def _ranked(values: Floats, rank: int) -> float:
    return float(np.sort(values)[rank]) if len(values) else 0.0
