"""Running averages of like beats, aligned on the T wave by Woody's method.

Marks are found on the average, where the noise is lower, and `warp.py` carries them back to
the beat itself. Only differences the size of noise are averaged: a real change shows at once.
"""

import math

import numpy as np
from msgspec import Struct

from torsoscope.core.arrays import Floats, Mask
from torsoscope.core.kernels import inlined, kernel
from torsoscope.engine.delineation.cutter import Cut
from torsoscope.engine.delineation.geometry import noise_levels
from torsoscope.engine.delineation.resample import resample

# T waves are read at this step from the fiducial on, whatever the sampling rate. Like every
# duration here, it is a human heart's, and shrinks with the time scale.
GRID_S = 0.004
# The complex is read in steps of this many rows, from this many steps before the fiducial.
STEP_ROWS, LEAD_IN_STEPS = 2, 8
# The width of the resampling kernel: a low-pass near 45 Hz, for signals that had none.
SMOOTHING_S = 0.01
# Beats are alike if their complexes differ by less than this share of their energy.
UNLIKE_SHARE = 0.15
QRS_OFFSETS_S = np.arange(-LEAD_IN_STEPS, 7) * STEP_ROWS * GRID_S
# Enough for sinus, paced and ectopic beats in turn.
MAX_FAMILIES = 3
FAMILY_LIFE_S = 5.0
# The newest beat's least weight in the average.
LEAST_WEIGHT = 0.2
# A difference from the average is noise up to this many times the lead's usual one...
NOISE_FACTOR = 2.0
# ...but never beyond this (RMS).
LARGEST_NOISE_MV = 0.04
# The furthest that a T wave is sought from the average's, and the span of the slopes compared.
MAX_LAG_ROWS = 10
SLOPE_ROWS = 10
# The average fades into the new beat over its last rows, in case the new window is longer.
FADE_ROWS = 10
# Lags shrink towards 0 when a shift of this size would explain less than the noise left over.
USUAL_LAG_ROWS = 0.75


class Family(Struct):
    """Like beats. `average` and `latest` are (rows, leads) in mV, row 0 at the fiducial."""

    t_s: float
    grid_s: float
    qrs: Floats
    average: Floats
    latest: Floats
    good: Mask
    # Per lead, the usual mean square difference between a beat and the average.
    scatter: Floats
    # Per lead, the RMS of the quick noise that is left in the average.
    noise_mv: Floats
    count: int = 1
    # The rows of the T wave's onset and end in `average`, if it has one.
    t_rows: tuple[float, float] | None = None
    # Per step of the outline, how likely the last few beats' T waves were to end there.
    recent_ends: Floats | None = None


def first_candidate(cut: Cut) -> int:
    """The grid row where the search for a T wave begins."""
    return max(0, math.ceil((cut.qrs_end_s - cut.qrs.t_s) / (GRID_S * cut.scale)))


class Averager:
    def __init__(self) -> None:
        self._families: list[Family] = []

    def add(self, cut: Cut) -> Family:
        """The beat's family, its average moved onto this beat. Bad leads are zero in it."""
        wave, t_s, grid_s = cut.wave, cut.qrs.t_s, GRID_S * cut.scale
        after_s = np.arange(0, max(cut.close_s - t_s, grid_s), grid_s)
        offsets_s = np.concatenate((cut.scale * QRS_OFFSETS_S, after_s))
        rows = (offsets_s + (t_s - wave.start_s)) * wave.fs
        grid = resample(wave.mv, rows, max(1.0, SMOOTHING_S * cut.scale * wave.fs))
        if not cut.good.all():
            grid[:, ~cut.good] = 0
        qrs, latest = grid[: len(QRS_OFFSETS_S)], grid[len(QRS_OFFSETS_S) :]
        unknown = np.zeros(len(cut.good))
        new = Family(t_s, grid_s, qrs, latest, latest, cut.good, unknown, unknown)

        self._families = [f for f in self._families if t_s - f.t_s < FAMILY_LIFE_S]
        for index, old in enumerate(self._families):
            if old.grid_s == grid_s and _alike(old, new):
                _merge(old, new, (cut.qrs_end_s - t_s) / grid_s)
                del self._families[index]
                break
        new.noise_mv = noise_levels(new.average, first_candidate(cut))
        self._families = [new, *self._families[: MAX_FAMILIES - 1]]
        return new


def _alike(old: Family, new: Family) -> bool:
    difference = (old.qrs - new.qrs) * (old.good & new.good)
    return bool(np.vdot(difference, difference) < UNLIKE_SHARE * np.vdot(new.qrs, new.qrs))


def _merge(old: Family, new: Family, qrs_end: float) -> None:
    new.recent_ends = old.recent_ends
    n_rows = min(len(old.average), len(new.latest))
    first, last = old.t_rows or (qrs_end, n_rows)
    first, last = int(first), min(int(last) + SLOPE_ROWS // 2, n_rows)
    if last - first <= SLOPE_ROWS:
        return
    rows = _aligned_rows(old.average, new.latest, old.t_rows is not None, qrs_end, first, last)
    new.average = resample(old.average, rows, 1.0)
    new.count = old.count + 1
    known = old.good & new.good
    new.scatter = _blend(
        new.average, new.latest, known, old.scatter, new.count, first, last, n_rows
    )


@kernel
def _aligned_rows(
    average: Floats, latest: Floats, has_t_wave: bool, qrs_end: float, first: int, last: int
) -> Floats:
    """The row of `average` that each of `latest` matches; its T wave is rows `first` to `last`."""
    lag = _common_lag(average, latest, first, last) if has_t_wave else 0.0
    # The complex stays where it is; the ST segment takes up the lag.
    rows, st_rows = np.empty(len(latest)), max(first - qrs_end, 2.0 * MAX_LAG_ROWS)
    for i in range(len(rows)):
        rows[i] = i - lag * min(max((i - qrs_end) / st_rows, 0.0), 1.0)
    return rows


@inlined
def _common_lag(average: Floats, latest: Floats, first: int, last: int) -> float:
    """Rows by which the T wave of `latest` trails that of `average`, over all leads.

    Slopes are compared, so that what is left of the baseline does not count.
    """
    n_rows, n_leads = latest.shape
    errors = np.zeros(2 * MAX_LAG_ROWS + 1)
    best = MAX_LAG_ROWS
    usual = np.zeros(n_leads)
    slopes = np.empty((last - first - SLOPE_ROWS + 2 * MAX_LAG_ROWS, n_leads))
    for i in range(len(slopes)):
        j = min(max(first + i - MAX_LAG_ROWS, 0), n_rows - 1 - SLOPE_ROWS)
        before, after, slope = latest[j], latest[j + SLOPE_ROWS], slopes[i]
        for lead in range(n_leads):
            slope[lead] = after[lead] - before[lead]
    for i in range(last - first - SLOPE_ROWS):
        before, after = average[first + i], average[first + i + SLOPE_ROWS]
        for lead in range(n_leads):
            usual[lead] = after[lead] - before[lead]
        for k in range(len(errors)):
            slope, error = slopes[i + k], 0.0
            for lead in range(n_leads):
                error += (slope[lead] - usual[lead]) * (slope[lead] - usual[lead])
            errors[k] += error
    for k in range(len(errors)):
        if errors[k] < errors[best]:
            best = k
    if best == 0 or best == len(errors) - 1:
        return 0.0
    bend = errors[best - 1] - 2 * errors[best] + errors[best + 1]
    if bend <= 0:
        return 0.0
    lag = best - MAX_LAG_ROWS + 0.5 * (errors[best - 1] - errors[best + 1]) / bend
    explained = (USUAL_LAG_ROWS**2 + lag**2) * bend / 2
    return lag * explained / (explained + errors[best])


@kernel
def _blend(
    average: Floats,
    latest: Floats,
    known: Mask,
    scatter: Floats,
    count: int,
    first: int,
    last: int,
    n_rows: int,
) -> Floats:
    """Take `latest` into `average`, of which `n_rows` count, and return the new scatter.

    Each lead's change is judged on rows `first` to `last`.
    """
    n_leads = latest.shape[1]
    change, kept, new_scatter = np.zeros(n_leads), np.zeros(n_leads), np.zeros(n_leads)
    for i in range(first, last):
        for lead in range(n_leads):
            change[lead] += (latest[i, lead] - average[i, lead]) ** 2 / (last - first)
    for lead in range(n_leads):
        if known[lead] and change[lead] > 0:
            usual = scatter[lead] if scatter[lead] > 0 else change[lead]
            noise = min(NOISE_FACTOR**2 * usual, LARGEST_NOISE_MV**2)
            kept[lead] = min(1 - max(1 / count, LEAST_WEIGHT), noise / change[lead])
            new_scatter[lead] = usual + LEAST_WEIGHT * (min(change[lead], noise) - usual)
    for i in range(len(latest)):
        fade, row, new = min(1.0, max(0, n_rows - i) / FADE_ROWS), average[i], latest[i]
        for lead in range(n_leads):
            row[lead] = new[lead] + fade * kept[lead] * (row[lead] - new[lead])
    return new_scatter
