"""Each beat's noise, and how much of it a marker of spatial complexity takes for the heart."""

import math

import numpy as np

from torsoscope.core.arrays import Floats, Mask
from torsoscope.core.kernels import inlined, kernel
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
# Three main components can take up as many samples' worth of noise.
_FEWEST_SAMPLES = 6
_TINY = 1e-30


def compute(context: Context) -> Measured:
    if (noise := context.beat.noise) is None:
        raise UnmeasurableError(UNHEARD)
    measured = Measured()
    measured.put("noise_uv", 1000 * finite_median(noise.rms_mv))
    return measured


def noise_like(beat: TWave, matrix: Floats, leads: Mask) -> Floats | None:
    """The smoothed noise over as long as `matrix` lasts, if the silence is that long.

    In a longer stretch, slow noise would take more shapes than it can in the T wave.
    """
    if (noise := beat.noise) is None:
        return None
    count = max(round(len(matrix) / beat.wave.fs * noise.fs) + 1, _FEWEST_SAMPLES)
    return select(noise.smoothed[:count], leads)


def energy_off_axes(beat: TWave, matrix: Floats, axes: Floats) -> float:
    """What the noise adds to the energy of a T matrix beyond its main `axes`, in mV² × samples."""
    if (mv := noise_like(beat, matrix, beat.independent)) is None:
        return math.nan
    return _off_axes(mv, matrix, axes) * len(matrix) / len(mv)


@kernel
def _off_axes(noise: Floats, matrix: Floats, axes: Floats) -> float:
    """Slow noise that rises and falls with the main components only turns their axes, so the
    energy that follows their courses in time is left out too."""
    (n_samples, n_leads), n_axes = noise.shape, axes.shape[1]
    left, courses = noise.copy(), np.zeros((n_axes, n_samples))
    for k in range(n_axes):
        for i in range(n_samples):
            row, along = int(i * (len(matrix) - 1) / (n_samples - 1) + 0.5), 0.0
            for lead in range(n_leads):
                along += left[i, lead] * axes[lead, k]
                courses[k, i] += matrix[row, lead] * axes[lead, k]
            for lead in range(n_leads):
                left[i, lead] -= along * axes[lead, k]
        for j in range(k):  # Gram-Schmidt
            share = _dot(courses[k], courses[j]) / max(_dot(courses[j], courses[j]), _TINY)
            for i in range(n_samples):
                courses[k, i] -= share * courses[j, i]
    energy = 0.0
    for i in range(n_samples):
        energy += _dot(left[i], left[i])
    for k in range(n_axes):
        following = np.zeros(n_leads)
        for i in range(n_samples):
            for lead in range(n_leads):
                following[lead] += courses[k, i] * left[i, lead]
        energy -= _dot(following, following) / max(_dot(courses[k], courses[k]), _TINY)
    return max(energy, 0.0)


@inlined
def _dot(first: Floats, second: Floats) -> float:
    total = 0.0
    for i in range(len(first)):
        total += first[i] * second[i]
    return total
