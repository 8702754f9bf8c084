"""Each beat's noise, and how much of it a marker of spatial complexity takes for the heart."""

import math

import numpy as np

from torsoscope.core.arrays import Floats
from torsoscope.core.marker import Marker, Measured
from torsoscope.core.median import finite_median
from torsoscope.markers.twave.context import Context
from torsoscope.markers.twave.numerics import select
from torsoscope.markers.twave.twave import TWave, UnmeasurableError

MARKERS = (
    Marker(
        column="noise_uv",
        label="Noise",
        unit="µV",
        meaning="How much this beat differs from the like beats where the ventricles are silent",
        paper="",
        table="beat",
    ),
)

UNHEARD = "noise needs an earlier like beat, and a pause between beats"


def compute(context: Context) -> Measured:
    if (noise := context.beat.noise) is None:
        raise UnmeasurableError(UNHEARD)
    measured = Measured()
    measured.put("noise_uv", 1000 * finite_median(noise.rms_mv))
    return measured


def energy_off_axes(beat: TWave, matrix: Floats, axes: Floats) -> float:
    """What the noise adds to the energy of a T matrix beyond its main `axes`, in mV² × samples."""
    if beat.noise is None:
        return math.nan
    mv = select(beat.noise.smoothed, beat.independent)
    mv = mv - mv @ axes @ axes.T
    # Slow noise that rises and falls with the main components only turns their axes.
    rows = np.linspace(0, len(matrix) - 1, len(mv)).round().astype(np.int64)
    courses = np.linalg.qr(matrix[rows] @ axes)[0]
    mv -= courses @ (courses.T @ mv)
    return float(np.vdot(mv, mv)) * len(matrix) / len(mv)
