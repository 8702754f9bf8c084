"""Where a T wave begins and ends for each paper's markers.

With the setting `definitions = "torsoscope"`, all of them use the delineator's marks.
"""

import math

import numpy as np

from torsoscope.core.arrays import Floats
from torsoscope.core.median import finite_median
from torsoscope.markers.twave.numerics import select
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
    return beat.samples(*map(beat.position, meo_bounds_s(beat)))


def arini_samples(beat: TWave) -> slice:
    """Between the slope marks of the dipolar signal's length."""
    if not beat.as_papers or np.count_nonzero(beat.independent) < DIPOLE:
        return beat.t_samples
    length = np.linalg.norm(beat.smoothed_path, axis=1)
    onset, _, end = slope_marks(length, beat.t_samples.start, beat.t_samples.stop)
    if math.isnan(onset):
        raise UnmeasurableError("the dipolar T wave does not level off")
    return beat.samples(onset, end)


def t_matrix(beat: TWave, samples: slice) -> Floats:
    """The smoothed signal, (samples, independent good leads) in mV."""
    matrix = select(beat.smoothed[samples], beat.independent)
    if not matrix.any():
        raise UnmeasurableError("flat T wave")
    return matrix


def tangent_ends_s(beat: TWave) -> Floats:
    """Orini's T end: where the tangent at each lead's steepest return meets the baseline."""
    peaks, ends = (
        (t_s - beat.wave.start_s) * beat.wave.fs
        for t_s in (beat.marks.t_peak_s, beat.marks.t_end_s)
    )
    leads = np.flatnonzero(ends > peaks)
    found = np.full(len(ends), np.nan)
    if len(leads):
        first = max(int(peaks[leads].min()), 0)
        mv = beat.smoothed[first : int(ends[leads].max()) + 3, leads] * beat.polarity[leads]
        middles = first + 0.5 + np.arange(len(mv) - 1)[:, None]
        falls = np.where((middles > peaks[leads]) & (middles < ends[leads]), mv[:-1] - mv[1:], 0)
        rows, each = falls.argmax(axis=0), np.arange(len(leads))
        fall = falls[rows, each]
        crossings = first + rows + mv[rows, each] / np.where(fall > 0, fall, np.nan)
        found[leads] = np.where(crossings > peaks[leads], crossings, np.nan)
    return beat.wave.start_s + found / beat.wave.fs
