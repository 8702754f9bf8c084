"""Complexity of repolarization: how much of the T wave lies off its main axis."""

import math

from torsoscope.core.marker import Marker, Measured
from torsoscope.markers.twave.context import Context
from torsoscope.markers.twave.papers import MEO_REPOLARIZATION

MARKERS = (
    Marker(
        column="cr_pct",
        label="CR",
        unit="%",
        meaning="Complexity of repolarization: the part of the T wave off its main axis",
        paper=MEO_REPOLARIZATION,
        table="beat",
        min_leads=2,
    ),
)


def compute(context: Context) -> Measured:
    largest, total = context.beat.t_energies
    measured = Measured()
    measured.put("cr_pct", 100 * math.sqrt(max(1 - largest[0] / total, 0)))
    return measured
