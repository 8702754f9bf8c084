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
    n_rows, n_leads = latest.shape
    first, last = n_rows, 0
    for lead in range(n_leads):
        onset, peak, end = rows[0, lead], rows[1, lead], rows[2, lead]
        if onset < peak < end:
            first, last = min(first, int(onset)), max(last, int(end + TAIL_SHARE * (end - peak)))
    fitted = max(1, first), min(last + 1, n_rows - 1), 2 if last - first > DENSE_ROWS else 1
    out, terms = np.zeros((3, n_leads)), np.empty(_N_TERMS)
    sums, work = np.empty((_N_TERMS + 1, _N_TERMS + 1)), np.empty((_N_TERMS + 1, _N_TERMS + 1))
    for lead in range(n_leads):
        onset, peak, end = rows[0, lead], rows[1, lead], rows[2, lead]
        if not onset < peak < end:
            continue
        _sum_products(average, latest, lead, fitted, onset, peak, end, sums)
        count, noise_mv2 = sums[0, 0], 0.0
        if count <= _N_TERMS + 1:
            continue
        for _ in range(2):  # the second time, with the noise that the first has left
            unexplained = _solve(sums, noise_mv2, work, terms)
            noise_mv2 = unexplained * count / (count - _N_TERMS) / INDEPENDENT_SAMPLES
        rise, fall = MAX_STRETCH * (peak - onset), MAX_STRETCH * (end - peak)
        out[1, lead] = lag = min(max(terms[_PEAK], -MAX_LAG_ROWS), MAX_LAG_ROWS)
        out[0, lead] = lag + min(max(terms[_RISE], -rise), rise)
        out[2, lead] = lag + min(max(terms[_FALL], -fall), fall)
    return out


@inlined
def _sum_products(
    average: Floats, latest: Floats, lead: int, fitted: tuple[int, int, int], onset: float,
    peak: float, end: float, sums: Floats,
) -> None:  # fmt: skip
    """Fill the upper triangle of `sums` with the products of the terms and, last, the difference.

    `fitted` is the range of rows that serves all leads.
    """
    sums.fill(0.0)
    stop, per_rise, per_fall = end + TAIL_SHARE * (end - peak), 1 / (peak - onset), 1 / (end - peak)
    for i in range(fitted[0], fitted[1], fitted[2]):
        if onset <= i <= stop:
            # The slope halfway between the two holds further than that of either.
            before = average[i - 1, lead] + latest[i - 1, lead]
            descent = 0.25 * (before - average[i + 1, lead] - latest[i + 1, lead])
            early, late = per_rise * max(peak - i, 0.0), per_fall * max(i - peak, 0.0)
            level = average[i, lead]
            values = 1.0, level, descent, descent * early, descent * late, latest[i, lead] - level
            for a in range(_N_TERMS + 1):
                for b in range(a, _N_TERMS + 1):
                    sums[a, b] += values[a] * values[b]


@inlined
def _solve(sums: Floats, noise_mv2: float, work: Floats, terms: Floats) -> float:
    """Ridge regression by Gaussian elimination: fill `terms`, and return the squares left over."""
    for a in range(_N_TERMS + 1):
        for b in range(a, _N_TERMS + 1):
            work[a, b] = sums[a, b]
    for a in range(_N_TERMS):
        work[a, a] += (noise_mv2 + LEAST_NOISE_MV2) / USUAL_TERMS[a] ** 2
        for b in range(a + 1, _N_TERMS + 1):
            share = work[a, b] / work[a, a]
            for c in range(b, _N_TERMS + 1):
                work[b, c] -= share * work[a, c]
    for a in range(_N_TERMS - 1, -1, -1):
        rest = work[a, _N_TERMS]
        for b in range(a + 1, _N_TERMS):
            rest -= work[a, b] * terms[b]
        terms[a] = rest / work[a, a]
    return abs(work[_N_TERMS, _N_TERMS])
