"""Complexity of repolarization: how much of the T wave lies off its main axis."""

import math

from torsoscope.core.marker import Marker, Measured, floor_of
from torsoscope.markers.twave.bounds import meo_samples, t_matrix
from torsoscope.markers.twave.context import Context
from torsoscope.markers.twave.noise import UNHEARD, energy_off_axes
from torsoscope.markers.twave.numerics import principal_axes
from torsoscope.markers.twave.papers import MEO_REPOLARIZATION

_CR = Marker(
    column="cr_pct",
    label="CR",
    unit="%",
    meaning="Complexity of repolarization: the part of the T wave off its main axis",
    paper=MEO_REPOLARIZATION,
    table="beat",
    min_leads=2,
)
MARKERS = (_CR, floor_of(_CR))


def compute(context: Context) -> Measured:
    beat = context.beat
    matrix, total = t_matrix(beat, meo_samples(beat))
    (largest,), axis = principal_axes(matrix, 1)
    measured = Measured()
    measured.put("cr_pct", 100 * math.sqrt(max(1 - largest / total, 0)))
    noise = energy_off_axes(beat, matrix, axis)
    measured.put("cr_floor_pct", 100 * math.sqrt(min(noise / total, 1)), UNHEARD)
    return measured
