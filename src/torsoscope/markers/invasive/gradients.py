"""Gradients of repolarization time: between two regions, between the ventricles, and locally.

The paper does not say which electrodes are adjacent. Here they are each one's nearest few.
"""

import math
from collections.abc import Sequence

import numpy as np

from torsoscope.core.arrays import Floats, Ints, Mask
from torsoscope.core.marker import Marker, Measured
from torsoscope.core.montage import Electrode
from torsoscope.markers.twave.papers import MEO_REPOLARIZATION

MARKERS = (
    Marker(
        column="rtg_global_ms",
        label="Global gradient",
        unit="ms",
        meaning="Difference in mean repolarization time between two regions of the sock",
        paper=MEO_REPOLARIZATION,
        table="beat",
        min_leads=2,
        invasive=True,
        featured=2,
    ),
    Marker(
        column="rtg_lv_rv_ms",
        label="LV–RV gradient",
        unit="ms",
        meaning="Difference in mean repolarization time between the ventricles",
        paper=MEO_REPOLARIZATION,
        table="beat",
        min_leads=2,
        invasive=True,
        featured=3,
    ),
    Marker(
        column="rtg_local_ms_per_mm",
        label="Local gradient",
        unit="ms/mm",
        meaning="Steepest change in repolarization time between neighbouring electrodes",
        paper=MEO_REPOLARIZATION,
        table="beat",
        min_leads=2,
        decimals=2,
        invasive=True,
        featured=4,
    ),
)

# As on a square grid.
N_NEIGHBOURS = 4
# Electrodes closer than this are one site.
SAME_SITE_MM = 0.5


class Gradients:
    def __init__(self, electrodes: Sequence[Electrode], regions: tuple[str, str] | None) -> None:
        """`regions` are those of the global gradient; None: the montage's, if it names two."""
        names = np.array([electrode.region.casefold() for electrode in electrodes])
        compared = regions or sorted({e.region.casefold() for e in electrodes} - {""})
        self._regions = {name: names == name.casefold() for name in compared}
        sides = np.array([electrode.side for electrode in electrodes])
        self._sides = {"the left side": sides == "left", "the right side": sides == "right"}
        self._pairs, self._distances_mm = _neighbours(electrodes)

    def measure(self, repolarization_ms: Floats) -> Measured:
        measured = Measured()
        if len(self._regions) == 2:
            measured.put("rtg_global_ms", *_between(repolarization_ms, self._regions))
        else:
            measured.reasons["rtg_global_ms"] = "needs two regions: see gradient_regions"
        measured.put("rtg_lv_rv_ms", *_between(repolarization_ms, self._sides))
        first, second = repolarization_ms[self._pairs]
        steepest = np.fmax.reduce(np.abs(first - second) / self._distances_mm, initial=np.nan)
        reason = "no neighbours with a time" if len(first) else "needs electrode positions"
        measured.put("rtg_local_ms_per_mm", steepest, reason)
        return measured


def _between(times_ms: Floats, groups: dict[str, Mask]) -> tuple[float, str]:
    """The absolute difference of two groups' means, or NaN and the reason."""
    means_ms = []
    for name, members in groups.items():
        known_ms = times_ms[members & np.isfinite(times_ms)]
        if not len(known_ms):
            lack = "no repolarization time in" if members.any() else "the montage puts nothing in"
            return math.nan, f"{lack} {name}"
        means_ms.append(float(known_ms.mean()))
    return abs(means_ms[0] - means_ms[1]), ""


def _neighbours(electrodes: Sequence[Electrode]) -> tuple[Ints, Floats]:
    """Adjacent pairs, (2, pairs), and their distances."""
    placed = np.flatnonzero([electrode.position_mm is not None for electrode in electrodes])
    points_mm = np.array([electrodes[i].position_mm for i in placed.tolist()], np.float64).reshape(
        -1, 3
    )
    distances_mm = np.linalg.norm(points_mm[:, np.newaxis] - points_mm, axis=-1)
    distances_mm[distances_mm < SAME_SITE_MM] = np.inf
    # Ties count too, so that the order of the channels does not matter.
    reach_mm = np.sort(distances_mm, axis=1)[:, :N_NEIGHBOURS][:, -1:]
    first, second = np.nonzero((distances_mm <= reach_mm) & np.isfinite(distances_mm))
    return placed[np.array((first, second))], distances_mm[first, second]
