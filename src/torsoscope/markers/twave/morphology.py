"""T-wave morphology dispersion: the mean angle between the leads' reconstruction vectors."""

import math

import numpy as np

from torsoscope.core.arrays import Floats
from torsoscope.core.kernels import kernel
from torsoscope.core.marker import Marker, Measured
from torsoscope.markers.twave.bounds import arini_samples
from torsoscope.markers.twave.context import Context
from torsoscope.markers.twave.numerics import principal_axes
from torsoscope.markers.twave.papers import ARINI
from torsoscope.markers.twave.twave import DIPOLE

_PARTS = {"": "", "_rise": ", onset to peak", "_fall": ", peak to end"}
_WEIGHTINGS = {"tmd": "axes weighted by size", "utmd": "axes weighted alike"}

MARKERS = tuple(
    Marker(
        column=f"{name}{part}_deg",
        label=f"{name.upper()}{span}",
        unit="°",
        meaning=f"How much the leads differ in T-wave shape{span} ({weighting})",
        paper=ARINI,
        table="beat",
        min_leads=DIPOLE,
        decimals=0,
    )
    for name, weighting in _WEIGHTINGS.items()
    for part, span in _PARTS.items()
)

# A second axis with less of the first's energy than this is rounding error, and has no direction.
_LEAST_SECOND_AXIS = 1e-10


def compute(context: Context) -> Measured:
    beat = context.beat
    loop, whole, t = beat.loop, beat.smoothed_path, beat.shared(arini_samples)
    peak = min(max(round(loop.t_peak), t.start), t.stop - 1)
    stretches = (whole[t], whole[t.start : peak + 1], whole[peak : t.stop])
    measured = Measured()
    for part, path in zip(_PARTS, stretches, strict=True):
        tmd = utmd = math.nan
        reason = "the T loop peaks at its edge"
        if len(path) >= DIPOLE:
            energies, rotation = principal_axes(path, 2)
            first, second = energies.tolist()
            vectors = loop.axes @ rotation
            tmd = _mean_pair_deg(vectors, first**0.5, second**0.5)
            reason = "the T loop is a line"
            if second > _LEAST_SECOND_AXIS * first:
                utmd = _mean_pair_deg(vectors, 1.0, 1.0)
        measured.put(f"tmd{part}_deg", tmd, reason)
        measured.put(f"utmd{part}_deg", utmd, reason)
    return measured


@kernel
def _mean_pair_deg(vectors: Floats, along: float, across: float) -> float:
    """The mean angle over all pairs of (leads, 2) vectors, with the two axes so weighted."""
    count = len(vectors)
    directions = np.empty(count)
    for i in range(count):
        directions[i] = math.atan2(across * vectors[i, 1], along * vectors[i, 0])
    total = 0.0
    for i in range(count):
        for j in range(i):
            total += math.pi - abs(math.pi - abs(directions[i] - directions[j]))
    return total / (count * (count - 1) / 2) * 180 / math.pi
