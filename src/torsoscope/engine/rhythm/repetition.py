"""How well each cycle repeats, across all leads at once. Lags are in samples of the history.

The newest stretch is slid back over the last seconds. In a monomorphic rhythm it finds its match
once every cycle, however far back. In torsades the matches fade as the axis turns, and in VF there
are none. One lead can match by chance; a map hardly can.
"""

import math

import numpy as np

from torsoscope.core.arrays import Floats, Singles
from torsoscope.core.kernels import inlined, kernel

# The stretch is a cycle of the slowest VT, and is slid back by up to this much.
STRETCH, LONGEST_LAG = 60, 200
CYCLES = (12, 66)
# The cycle is the shortest lag that matches nearly as well as the best, as its multiples do.
NEARLY = 0.85
# Each match is sought within this share of a cycle of where it is due.
JITTER = 0.2


@kernel
def repetition(mv: Floats) -> tuple[float, float, float]:
    """The match, which is 1 if every cycle is the same; the cycle; and the newest stretch's power
    over that of the whole.

    `mv` is (samples, leads): the stretch, and from a cycle to `LONGEST_LAG` more.
    """
    length, n_leads = mv.shape
    gains = _gains(mv)
    flat, energy = np.empty(length * n_leads, np.float32), np.empty(length + 1)
    energy[0] = total = 0.0  # up to each sample
    for row in range(length):
        even = flat[row * n_leads :]
        for lead in range(n_leads):
            even[lead] = value = gains[lead] * mv[row, lead]
            total += value * value
        energy[row + 1] = total
    match, cycle = _follow(_matches(flat, n_leads, energy))
    return match, cycle, (total - energy[length - STRETCH]) / (total + 1e-12) * length / STRETCH


@inlined
def _gains(mv: Floats) -> Floats:
    """No lead counts for more than the median one, so a few noisy ones cannot hide the rest."""
    n_leads = mv.shape[1]
    power = np.empty(n_leads)
    for lead in range(n_leads):
        power[lead] = 0.0
    for row in range(len(mv)):
        for lead in range(n_leads):
            power[lead] += mv[row, lead] * mv[row, lead]
    typical = 0.0
    for lead in range(n_leads):
        weaker = 0
        for other in range(n_leads):
            weaker += power[other] < power[lead]
        if weaker <= (n_leads - 1) // 2:
            typical = max(typical, power[lead])
    for lead in range(n_leads):
        power[lead] = 1 / (math.sqrt(max(power[lead], typical)) + 1e-12)
    return power


@inlined
def _matches(flat: Singles, n_leads: int, energy: Floats) -> Floats:
    """By lag: twice the product of the stretch and its past, over their energies."""
    length, size = len(energy) - 1, STRETCH * n_leads
    newest, by_lag = flat[len(flat) - size :], np.empty(length - STRETCH + 1)
    for lag in range(len(by_lag)):
        start = length - STRETCH - lag
        earlier, product = flat[start * n_leads :], np.float32(0)
        for i in range(size):
            product += newest[i] * earlier[i]
        both = energy[length] - energy[length - STRETCH] + energy[start + STRETCH] - energy[start]
        by_lag[lag] = 2 * product / (both + 1e-12)
    return by_lag


@inlined
def _peak(by_lag: Floats, first: int, last: int) -> tuple[float, float]:
    """The height and lag of the best match, which may lie between two samples."""
    lag = first
    for other in range(first, last + 1):
        if by_lag[other] > by_lag[lag]:
            lag = other
    before, at, after = by_lag[lag - 1], by_lag[lag], by_lag[lag + 1]
    if at <= max(before, after):
        return at, float(lag)
    shift = (after - before) / (2 * (2 * at - before - after))
    return min(1.0, at + (after - before) * shift / 4), lag + shift


@inlined
def _follow(by_lag: Floats) -> tuple[float, float]:
    """The mean of the matches one, two and more cycles back, and their mean distance."""
    last = len(by_lag) - 2
    shortest, longest = CYCLES[0], min(CYCLES[1], last)
    while shortest < longest and by_lag[shortest] < by_lag[shortest - 1]:
        shortest += 1  # a slow wave still matches itself here
    best, lag = _peak(by_lag, shortest, longest)
    for other in range(shortest, int(lag)):
        if by_lag[other - 1] < by_lag[other] >= by_lag[other + 1]:
            height, at = _peak(by_lag, other, other)
            if height >= NEARLY * best:
                best, lag = height, at
                break
    total, count = best, 1
    while (lag + (1 + JITTER) * lag / count) <= last:
        due, reach = lag + lag / count, JITTER * lag / count
        height, lag = _peak(by_lag, int(due - reach), int(due + reach))
        total, count = total + height, count + 1
    return total / count, lag / count
