"""How well each cycle repeats, across all leads at once. Lags are in samples of the history.

The newest stretch is slid back over the last seconds. In a monomorphic rhythm it finds its match
once every cycle, however far back. In torsades the matches fade as the axis turns, and in VF there
are none. One lead can match by chance; a map hardly can.
"""

from typing import NamedTuple

import numpy as np

from torsoscope.core.arrays import Floats, Singles
from torsoscope.core.kernels import kernel

# The stretch is a cycle of the slowest VT, and is slid back by up to this much.
STRETCH, LONGEST_LAG = 60, 200
CYCLES = (12, 66)
# The cycle is the shortest lag that matches nearly as well as the best, as its multiples do.
NEARLY = 0.85
# Each match is sought within this share of a cycle of where it is due.
JITTER = 0.2


class Repetition(NamedTuple):
    match: float  # 1 if every cycle is the same
    cycle: float
    # The power of the newest stretch over that of the whole.
    newest_power: float


@kernel
def _matches(mv: Singles) -> Floats:
    """By lag: twice the product of the stretch and its past, over their energies."""
    length, n_leads = mv.shape
    flat, size = mv.reshape(-1), STRETCH * n_leads
    energy = np.zeros(length + 1)  # up to each sample
    for row in range(length):
        energy[row + 1] = energy[row]
        for lead in range(n_leads):
            energy[row + 1] += mv[row, lead] * mv[row, lead]
    newest, by_lag = flat[len(flat) - size :], np.empty(length - STRETCH + 1)
    for lag in range(len(by_lag)):
        start = length - STRETCH - lag
        earlier, product = flat[start * n_leads :], np.float32(0)
        for i in range(size):
            product += newest[i] * earlier[i]
        both = energy[length] - energy[length - STRETCH] + energy[start + STRETCH] - energy[start]
        by_lag[lag] = 2 * product / (both + 1e-12)
    return by_lag


@kernel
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


@kernel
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


def repetition(mv: Floats) -> Repetition:
    """Of (samples, leads), which must hold the stretch and at least a cycle more."""
    mv = mv[-(STRETCH + LONGEST_LAG) :]
    # No lead counts for more than a typical one, so a few noisy ones cannot hide the rest.
    size = np.sqrt(np.einsum("ij,ij->j", mv, mv)) + 1e-12
    gain = 1 / np.maximum(size, np.sort(size)[(len(size) - 1) // 2])
    even = np.multiply(mv, gain, dtype=np.float32, order="C")
    newest = np.vdot(even[-STRETCH:], even[-STRETCH:]) / (np.vdot(even, even) + 1e-12)
    return Repetition(*_follow(_matches(even)), float(newest) * len(even) / STRETCH)
