"""Carries marks from a family's average back to its latest beat.

In each lead the beat is fitted as the average with an offset, a gain, a lag at the peak, and a
further lag along each limb, so that a change of shape moves the marks apart. Each term shrinks
towards zero as far as what the fit leaves unexplained could account for it.
"""

import numpy as np

from torsoscope.core.arrays import Floats
from torsoscope.core.kernels import inlined

# Usual sizes of the terms: offset (mV), gain, and in rows the peak's lag and each limb's.
USUAL_TERMS = (1.0, 0.1, 0.75, 1.5, 1.5)
_N_TERMS = len(USUAL_TERMS)
_PEAK, _RISE, _FALL = 2, 3, 4
# Noise is mostly slow: what is left unexplained counts as this many independent samples.
INDEPENDENT_SAMPLES = 6.0
# The fit goes on after the end for this share of the falling limb.
TAIL_SHARE = 0.33
# Of waves longer than this, every second row is enough.
DENSE_ROWS = 32
# The peak's lag is found from slopes, which hold over this distance.
MAX_LAG_ROWS = 4.0
# No limb grows or shrinks by more than this share.
MAX_STRETCH = 0.4
# Keeps the equations solvable when nothing is left unexplained.
LEAST_NOISE_MV2 = 1e-10


@inlined
def mark_lags(average: Floats, latest: Floats, rows: Floats) -> Floats:
    """Rows by which the beat's onset, peak and end trail the average's, `rows` (3, leads)."""
    n_leads = latest.shape[1]
    sums, noise_mv2 = _sums(average, latest, rows), np.zeros(n_leads)
    unexplained = _solve(sums, noise_mv2)[_N_TERMS]
    for lead in range(n_leads):
        count = sums[0, 0, lead]
        noise_mv2[lead] = unexplained[lead] * count / (count - _N_TERMS) / INDEPENDENT_SAMPLES
    terms, out = _solve(sums, noise_mv2), np.zeros((3, n_leads))
    for lead in range(n_leads):
        if sums[0, 0, lead] > _N_TERMS + 1:
            rise, fall = rows[1, lead] - rows[0, lead], rows[2, lead] - rows[1, lead]
            lag = min(max(terms[_PEAK, lead], -MAX_LAG_ROWS), MAX_LAG_ROWS)
            early = min(max(terms[_RISE, lead], -MAX_STRETCH * rise), MAX_STRETCH * rise)
            late = min(max(terms[_FALL, lead], -MAX_STRETCH * fall), MAX_STRETCH * fall)
            out[0, lead], out[1, lead], out[2, lead] = lag + early, lag, lag + late
    return out


@inlined
def _sums(average: Floats, latest: Floats, rows: Floats) -> Floats:
    """Sums of products of the terms and, last, the difference: an upper triangle per lead."""
    n_rows, n_leads = latest.shape
    onsets, peaks, stops = rows[0], np.zeros(n_leads), np.full(n_leads, -1.0)
    per_rise, per_fall = np.zeros(n_leads), np.zeros(n_leads)
    first, last = n_rows, 0
    for lead in range(n_leads):
        onset, peak, end = rows[0, lead], rows[1, lead], rows[2, lead]
        if onset < peak < end:
            peaks[lead], stops[lead] = peak, end + TAIL_SHARE * (end - peak)
            per_rise[lead], per_fall[lead] = 1 / (peak - onset), 1 / (end - peak)
            first, last = min(first, int(onset)), max(last, int(stops[lead]))

    values = np.zeros((_N_TERMS + 1, n_leads))
    sums = np.zeros((_N_TERMS + 1, _N_TERMS + 1, n_leads))
    within, level, descent = values[0], values[1], values[_PEAK]
    early, late, difference = values[_RISE], values[_FALL], values[_N_TERMS]
    for i in range(max(1, first), min(last + 1, n_rows - 1), 2 if last - first > DENSE_ROWS else 1):
        for lead in range(n_leads):
            within[lead] = (onsets[lead] <= i) & (i <= stops[lead])
        for lead in range(n_leads):
            level[lead] = within[lead] * average[i, lead]
            difference[lead] = within[lead] * (latest[i, lead] - average[i, lead])
        # The slope halfway between the two holds further than that of either.
        for lead in range(n_leads):
            before = average[i - 1, lead] + latest[i - 1, lead]
            after = average[i + 1, lead] + latest[i + 1, lead]
            descent[lead] = within[lead] * 0.25 * (before - after)
        for lead in range(n_leads):
            away = i - peaks[lead]
            early[lead] = descent[lead] * per_rise[lead] * 0.5 * (abs(away) - away)
            late[lead] = descent[lead] * per_fall[lead] * 0.5 * (abs(away) + away)
        for a in range(_N_TERMS + 1):
            for b in range(a, _N_TERMS + 1):
                for lead in range(n_leads):
                    sums[a, b, lead] += values[a, lead] * values[b, lead]
    return sums


@inlined
def _solve(sums: Floats, noise_mv2: Floats) -> Floats:
    """Ridge regression by Gaussian elimination: the terms, then the sum of squares left over."""
    work, n_leads = sums.copy(), len(noise_mv2)
    for a in range(_N_TERMS):
        for lead in range(n_leads):
            work[a, a, lead] += (noise_mv2[lead] + LEAST_NOISE_MV2) / USUAL_TERMS[a] ** 2
        for b in range(a + 1, _N_TERMS + 1):
            for c in range(b, _N_TERMS + 1):
                row, pivot, one, other = work[b, c], work[a, a], work[a, b], work[a, c]
                for lead in range(n_leads):
                    row[lead] -= one[lead] * other[lead] / pivot[lead]
    terms = np.zeros((_N_TERMS + 1, n_leads))
    for lead in range(n_leads):
        terms[_N_TERMS, lead] = abs(work[_N_TERMS, _N_TERMS, lead])
        for a in range(_N_TERMS - 1, -1, -1):
            rest = work[a, _N_TERMS, lead]
            for b in range(a + 1, _N_TERMS):
                rest -= work[a, b, lead] * terms[b, lead]
            terms[a, lead] = rest / work[a, a, lead]
    return terms
