"""Small numerical tools shared by the T-wave markers. Signals are (samples, leads)."""

import functools
from collections.abc import Iterable

import numpy as np

from torsoscope.core.arrays import Floats, Mask
from torsoscope.core.kernels import kernel
from torsoscope.core.median import finite_median

# Up to this size an exact decomposition is cheaper than iterating.
_EXACT_SIZE = 16
# Iterating on more axes than are wanted makes the wanted ones converge in a few rounds.
_SPARE_AXES = 5
_ROUNDS = 2


def median(values: Iterable[float]) -> float:
    """`finite_median` of values that are not yet in an array."""
    return finite_median(np.fromiter(values, dtype=np.float64))


def quantile(values: Floats, fraction: float) -> Floats:
    """`np.nanquantile` along the last axis, many times quicker, and NaN where all are NaN."""
    ordered = np.sort(values, axis=-1)  # NaN sorts last
    last = np.maximum(np.isfinite(ordered).sum(axis=-1, keepdims=True) - 1, 0)
    position = fraction * last
    below = position.astype(np.int64)
    low = np.take_along_axis(ordered, below, axis=-1)
    high = np.take_along_axis(ordered, np.minimum(below + 1, last), axis=-1)
    return (low + (position - below) * (high - low))[..., 0]


def select(signal: Floats, leads: Mask) -> Floats:
    """The signal of some leads; no copy if that is all of them."""
    return signal if leads.all() else signal.compress(leads, axis=1)


def principal_axes(signal: Floats, count: int) -> tuple[Floats, Floats]:
    """The `count` largest squared singular values, and their axes as (leads, count)."""
    if min(signal.shape) <= _EXACT_SIZE:
        _, singular, axes = np.linalg.svd(signal, full_matrices=False)
        return singular[:count] ** 2, axes[:count].T
    # Waves are smooth, so slow cosines are a good start, and one that ignores the lead order.
    courses = _cosines(len(signal), min(count + _SPARE_AXES, _EXACT_SIZE))
    for _ in range(_ROUNDS):
        basis = np.linalg.qr(signal.T @ courses)[0]
        courses = signal @ basis
    energies, rotation = np.linalg.eigh(courses.T @ courses)
    return energies[::-1][:count], basis @ rotation[:, ::-1][:, :count]


@functools.lru_cache(maxsize=64)
def _cosines(n_samples: int, count: int) -> Floats:
    return np.cos(np.outer((np.arange(n_samples) + 0.5) * (np.pi / n_samples), np.arange(count)))


@functools.lru_cache(maxsize=8)
def savitzky_golay_taps(half: int) -> Floats:
    """The third-order smoothing filter over `2 * half + 1` samples."""
    powers = np.vander(np.linspace(-1, 1, 2 * half + 1), 4, increasing=True)
    return np.ascontiguousarray(np.linalg.pinv(powers)[0])


@kernel
def convolve(signal: Floats, taps: Floats) -> Floats:
    """Filter with an odd number of symmetric taps; beyond its ends, the signal is held."""
    last, n_leads = signal.shape[0] - 1, signal.shape[1]
    half = len(taps) // 2
    filtered = np.zeros(signal.shape)
    for i in range(last + 1):
        row = filtered[i]
        for k in range(half + 1):
            tap = taps[half + k] if k else taps[half] / 2
            early, late = signal[max(i - k, 0)], signal[min(i + k, last)]
            for lead in range(n_leads):
                row[lead] += tap * (early[lead] + late[lead])
    return filtered


@kernel
def interpolate(signal: Floats, first: float, step: float, count: int) -> Floats:
    """`count` cubic interpolations, `step` samples apart from sample `first`; the ends are held."""
    last, n_leads = signal.shape[0] - 1, signal.shape[1]
    values = np.zeros((count, n_leads))
    for row in range(count):
        position = min(max(first + row * step, 0.0), last)
        i = int(position)
        x = position - i
        a, b = signal[max(i - 1, 0)], signal[i]
        c, d = signal[min(i + 1, last)], signal[min(i + 2, last)]
        wa, wb = -x * (x - 1) * (x - 2) / 6, (x + 1) * (x - 1) * (x - 2) / 2
        wc, wd = -(x + 1) * x * (x - 2) / 2, (x + 1) * x * (x - 1) / 6
        for lead in range(n_leads):
            values[row, lead] = wa * a[lead] + wb * b[lead] + wc * c[lead] + wd * d[lead]
    return values


def vertex(curve: Floats, i: int) -> float:
    """Where the parabola through the extremum at `i` and its neighbours turns, in samples."""
    if not 0 < i < len(curve) - 1:
        return i
    before, at, after = curve[i - 1 : i + 2].tolist()
    bend = before - 2 * at + after
    return i + min(max((before - after) / (2 * bend), -0.5), 0.5) if bend else i
