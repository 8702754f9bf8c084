"""Running averages of like beats, aligned on the T wave by Woody's method.

Marks are found on the average, where the noise is lower, and `carry_back` carries them back to
the beat itself. Only differences the size of noise are averaged: a real change shows at once.
"""

import numpy as np
from msgspec import Struct

from torsoscope.core.arrays import Floats, Mask
from torsoscope.core.kernels import kernel
from torsoscope.engine.delineation.cutter import Cut
from torsoscope.engine.delineation.resample import resample

# T waves are read at this step from the fiducial on, whatever the sampling rate.
GRID_S = 0.004
# The width of the resampling kernel: a low-pass near 45 Hz, for signals that had none.
SMOOTHING_S = 0.01
# Beats are alike if their complexes differ by less than this share of their energy.
UNLIKE_SHARE = 0.15
QRS_OFFSETS_S = np.arange(-0.048, 0.049, 0.012)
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
# A lead's own lag is found from slopes, which hold over this distance.
MAX_LEAD_LAG_ROWS = 3.0


class Family(Struct):
    """Like beats. `average` and `latest` are (rows, leads) in mV, row 0 at the fiducial."""

    t_s: float
    qrs: Floats
    average: Floats
    latest: Floats
    good: Mask
    # Per lead, the usual mean square difference between a beat and the average.
    scatter: Floats
    count: int = 1
    # The rows of the T wave's onset and end in `average`, if it has one.
    t_rows: tuple[float, float] | None = None
    # Where each of the last few beats' T waves seemed to end, judged without the others.
    recent_ends: tuple[int, ...] = ()


class Averager:
    def __init__(self) -> None:
        self._families: list[Family] = []

    def add(self, cut: Cut) -> Family:
        """The beat's family, its average moved onto this beat. Bad leads are zero in it."""
        wave, t_s = cut.wave, cut.qrs.t_s
        offsets_s = np.concatenate((QRS_OFFSETS_S, np.arange(0, cut.close_s - t_s, GRID_S)))
        rows = (offsets_s + (t_s - wave.start_s)) * wave.fs
        grid = resample(wave.mv, rows, max(1.0, SMOOTHING_S * wave.fs))
        grid[:, ~cut.good] = 0
        qrs, latest = grid[: len(QRS_OFFSETS_S)], grid[len(QRS_OFFSETS_S) :]
        new = Family(t_s, qrs, latest, latest, cut.good, np.zeros(len(cut.good)))

        self._families = [f for f in self._families if t_s - f.t_s < FAMILY_LIFE_S]
        for index, old in enumerate(self._families):
            if _alike(old, new):
                _merge(old, new, (cut.qrs_end_s - t_s) / GRID_S)
                del self._families[index]
                break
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
    aligned = old.average
    if old.t_rows is not None:
        lag = _common_lag(old.average, new.latest, first, last)
        rows = np.arange(n_rows, dtype=np.float64)
        # The complex stays where it is; the ST segment takes up the lag.
        rows -= lag * np.interp(rows, (qrs_end, max(first, qrs_end + 2 * MAX_LAG_ROWS)), (0, 1))
        aligned = resample(old.average, rows, 1.0)
    new.count = old.count + 1
    new.average, new.scatter = _blend(
        aligned, new.latest, old.good & new.good, old.scatter, new.count, first, last
    )


@kernel
def _common_lag(average: Floats, latest: Floats, first: int, last: int) -> float:
    """Rows by which the T wave of `latest` trails that of `average`, over all leads.

    Slopes are compared, so that what is left of the baseline does not count.
    """
    n_rows, n_leads = latest.shape
    errors = np.zeros(2 * MAX_LAG_ROWS + 1)
    best = MAX_LAG_ROWS
    for k in range(len(errors)):
        error = 0.0
        for i in range(first, last - SLOPE_ROWS):
            j = min(max(i + k - MAX_LAG_ROWS, 0), n_rows - 1 - SLOPE_ROWS)
            before, after = latest[j], latest[j + SLOPE_ROWS]
            usual_before, usual_after = average[i], average[i + SLOPE_ROWS]
            for lead in range(n_leads):
                miss = after[lead] - before[lead] - usual_after[lead] + usual_before[lead]
                error += miss * miss
        errors[k] = error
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
    average: Floats, latest: Floats, known: Mask, scatter: Floats, count: int, first: int, last: int
) -> tuple[Floats, Floats]:
    """The new average and scatter, judging each lead's change on rows `first` to `last`."""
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
    blended = latest.copy()
    n_rows = min(len(average), len(latest))
    for i in range(n_rows):
        fade = min(1.0, (n_rows - i) / FADE_ROWS)
        for lead in range(n_leads):
            blended[i, lead] += fade * kept[lead] * (average[i, lead] - latest[i, lead])
    return blended, new_scatter


@kernel
def carry_back(average: Floats, latest: Floats, scatter: Floats, rows: Floats) -> None:
    """Move each lead's onset, peak and end, `rows` (3, leads), from the average to the beat."""
    for lead in range(len(scatter)):
        peak, end = rows[1, lead], rows[2, lead]
        if scatter[lead] > 0 and peak < end:
            limb = end - peak
            peak_lag = _lead_lag(average, latest, lead, peak - limb / 2, peak + limb / 2)
            rows[0, lead] += peak_lag
            rows[1, lead] += peak_lag
            rows[2, lead] += _lead_lag(average, latest, lead, peak + limb / 3, end + limb / 3)


@kernel
def _lead_lag(average: Floats, latest: Floats, lead: int, start: float, stop: float) -> float:
    """By least squares of: latest - average = offset - lag * slope."""
    first, last = max(1, round(start)), min(len(latest) - 1, round(stop) + 1)
    n = last - first
    if n < 3:
        return 0.0
    sum_s = sum_d = sum_ss = sum_sd = sum_dd = 0.0
    for i in range(first, last):
        slope = 0.5 * (average[i + 1, lead] - average[i - 1, lead])
        difference = latest[i, lead] - average[i, lead]
        sum_s += slope
        sum_d += difference
        sum_ss += slope * slope
        sum_sd += slope * difference
        sum_dd += difference * difference
    ss, sd, dd = sum_ss - sum_s**2 / n, sum_sd - sum_s * sum_d / n, sum_dd - sum_d**2 / n
    if ss <= 0:
        return 0.0
    lag = -sd / (ss + max(0.0, dd - sd * sd / ss) / USUAL_LAG_ROWS**2)
    return min(max(lag, -MAX_LEAD_LAG_ROWS), MAX_LEAD_LAG_ROWS)
