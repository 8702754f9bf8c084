"""Where a T wave begins and ends for each paper's markers.

With the setting `definitions = "torsoscope"`, all of them use the delineator's marks.
"""

import math

import numpy as np

from torsoscope.core.arrays import Floats
from torsoscope.core.kernels import kernel
from torsoscope.core.median import finite_median
from torsoscope.markers.twave.numerics import lengths, select
from torsoscope.markers.twave.slope_marks import slope_marks
from torsoscope.markers.twave.twave import DIPOLE, TWave, UnmeasurableError

# Meo's T onset lies this share of the way from the R peak to the leads' median T end.
ONSET_SHARE = 0.3


def meo_bounds_s(beat: TWave) -> tuple[float, float]:
    """One onset for all leads, which keeps the wave's foot, and the T matrix's end."""
    end_s = finite_median(beat.marks.t_end_s) if beat.as_papers else math.nan
    if math.isnan(end_s):
        return beat.t_on_s, beat.t_end_s
    # A wide complex would reach past it, and outweigh the T wave.
    return max(beat.t_s + ONSET_SHARE * (end_s - beat.t_s), beat.qrs_end_s or beat.t_s), end_s


def meo_samples(beat: TWave) -> slice:
    onset_s, end_s = beat.shared(meo_bounds_s)
    return beat.samples(beat.position(onset_s), beat.position(end_s))


def arini_samples(beat: TWave) -> slice:
    """Between the slope marks of the dipolar signal's length."""
    if not beat.as_papers or np.count_nonzero(beat.independent) < DIPOLE:
        return beat.t_samples
    length = lengths(beat.smoothed_path)
    onset, _, end = slope_marks(length, beat.t_samples.start, beat.t_samples.stop)
    if math.isnan(onset):
        raise UnmeasurableError("the dipolar T wave does not level off")
    return beat.samples(onset, end)


def t_matrix(beat: TWave, samples: slice) -> tuple[Floats, float]:
    """The smoothed signal, (samples, independent good leads) in mV, and its energy."""
    matrix = select(beat.smoothed[samples], beat.independent)
    if not (energy := float(np.vdot(matrix, matrix))) > 0:
        raise UnmeasurableError("flat T wave")
    return matrix, energy


def tangent_ends_s(beat: TWave) -> Floats:
    """Orini's T end: where the tangent at each lead's steepest return meets the baseline."""
    peaks, ends = (
        (t_s - beat.wave.start_s) * beat.wave.fs
        for t_s in (beat.marks.t_peak_s, beat.marks.t_end_s)
    )
    found = _tangent_ends(beat.smoothed, peaks, ends, np.asarray(beat.polarity, dtype=np.float64))
    return beat.wave.start_s + found / beat.wave.fs


@kernel
def _tangent_ends(mv: Floats, peaks: Floats, ends: Floats, polarity: Floats) -> Floats:
    found = np.empty(len(ends))
    for lead in range(len(ends)):
        found[lead], steepest = math.nan, 0.0
        if not -1 < peaks[lead] < ends[lead]:
            continue
        for i in range(int(peaks[lead] + 0.5), min(int(ends[lead] + 0.5), len(mv) - 1)):
            fall = polarity[lead] * (mv[i, lead] - mv[i + 1, lead])
            if fall > steepest:
                steepest, crossing = fall, i + polarity[lead] * mv[i, lead] / fall
                found[lead] = crossing if crossing > peaks[lead] else math.nan
    return found
