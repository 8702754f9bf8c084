"""Small numerical tools shared by the T-wave markers. Signals are (samples, leads)."""

import functools
import math
from collections.abc import Iterable

import numpy as np
from scipy.linalg import lapack

from torsoscope.core.arrays import Floats, Mask
from torsoscope.core.kernels import kernel
from torsoscope.core.median import finite_median

# Up to this size an exact decomposition is cheaper than iterating.
_EXACT_SIZE = 16
# Iterating on more axes than are wanted makes the wanted ones converge in a few rounds.
_SPARE_AXES = 5
_ROUNDS = 2
# So many values are filtered at once.
_RUN = 256


def median(values: Iterable[float]) -> float:
    """`finite_median` of values that are not yet in an array."""
    return finite_median(np.fromiter(values, dtype=np.float64))


def medians(values: Floats) -> Floats:
    """`np.nanmedian` along the last axis, many times quicker, and NaN where all are NaN."""
    ordered = np.sort(values, axis=-1)  # NaN sorts last
    count = np.isfinite(ordered).sum(axis=-1, keepdims=True)
    low = np.take_along_axis(ordered, np.maximum(count - 1, 0) // 2, axis=-1)
    return (low + np.take_along_axis(ordered, count // 2, axis=-1))[..., 0] / 2


def central_spread(values: Floats) -> float:
    """The 90th minus the 10th percentile, as `np.nanpercentile` has them; NaN of under three."""
    ordered = np.sort(values[np.isfinite(values)]).tolist()
    if len(ordered) < 3:
        return math.nan
    k, part = divmod(len(ordered) - 1, 10)
    inner, outer = ordered[-k - 2] - ordered[k + 1], ordered[-k - 1] - ordered[k]
    return float(outer + (inner - outer) * part / 10)


def select(signal: Floats, leads: Mask) -> Floats:
    """The signal of some leads; no copy if that is all of them."""
    return signal if np.count_nonzero(leads) == len(leads) else signal.compress(leads, axis=1)


def lengths(vectors: Floats) -> Floats:
    """Of each row."""
    return np.sqrt(np.einsum("ij,ij->i", vectors, vectors))


def principal_axes(signal: Floats, count: int) -> tuple[Floats, Floats]:
    """The `count` largest squared singular values, and their axes as (leads, count)."""
    if signal.shape[1] <= _EXACT_SIZE:
        return _largest(signal.T @ signal, min(count, len(signal)))
    if len(signal) <= _EXACT_SIZE:
        _, singular, axes = np.linalg.svd(signal, full_matrices=False)
        return singular[:count] ** 2, axes[:count].T.copy()
    # Waves are smooth, so slow cosines are a good start, and one that ignores the lead order.
    courses = _cosines(len(signal), min(count + _SPARE_AXES, _EXACT_SIZE))
    for _ in range(_ROUNDS):
        basis = _orthonormal((courses.T @ signal).T)
        courses = signal @ basis
    energies, rotation = _largest(courses.T @ courses, count)
    return energies, basis @ rotation


# These two call LAPACK itself: on matrices this small, NumPy's checks cost more than the work.


def _largest(gram: Floats, count: int) -> tuple[Floats, Floats]:
    energies, axes, failed = lapack.dsyev(gram)
    if failed:
        raise np.linalg.LinAlgError("the eigenvalues did not converge")
    return np.maximum(energies[: -count - 1 : -1], 0), axes[:, : -count - 1 : -1].copy()


def _orthonormal(columns: Floats) -> Floats:
    """The Q of a QR decomposition; there are at least as many rows as columns."""
    reflectors, scales, *_ = lapack.dgeqrf(columns)
    return lapack.dorgqr(reflectors, scales, overwrite_a=True)[0]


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
    half, flat = len(taps) // 2, signal.reshape(signal.size)
    filtered, i = np.empty(signal.size), 0
    while i <= last:
        # Away from the ends, many rows of few leads are taken as one.
        count = max(1, min(_RUN // n_leads, last + 1 - half - i)) if i >= half else 1
        run, middle = filtered[i * n_leads : (i + count) * n_leads], flat[i * n_leads :]
        for n in range(len(run)):
            run[n] = taps[half] * middle[n]
        # Two pairs of taps at a time, since writing the run costs as much as the sums.
        for k in range(1, half + 1, 2):
            near, far = taps[half - k], taps[half - k - 1] if k < half else 0.0
            j = min(k + 1, half)
            a, b = flat[max(i - k, 0) * n_leads :], flat[min(i + k, last) * n_leads :]
            c, d = flat[max(i - j, 0) * n_leads :], flat[min(i + j, last) * n_leads :]
            for n in range(len(run)):
                run[n] += near * (a[n] + b[n]) + far * (c[n] + d[n])
        i += count
    return filtered.reshape(signal.shape)


@kernel
def interpolate(signal: Floats, first: float, step: float, count: int) -> Floats:
    """`count` cubic interpolations, `step` samples apart from sample `first`; the ends are held."""
    last, n_leads = signal.shape[0] - 1, signal.shape[1]
    values = np.empty((count, n_leads))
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


@kernel
def vertex(curve: Floats, i: int) -> float:
    """Where the parabola through the extremum at `i` and its neighbours turns, in samples."""
    if not 0 < i < len(curve) - 1:
        return float(i)
    before, at, after = curve[i - 1], curve[i], curve[i + 1]
    bend = before - 2 * at + after
    return i + min(max((before - after) / (2 * bend), -0.5), 0.5) if bend else float(i)
