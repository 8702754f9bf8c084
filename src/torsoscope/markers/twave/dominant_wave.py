"""Fits like beats as w1·Td + w2·Td', where Td is their dominant T wave, for the V-index.

V is spread(w2) / spread(w1) across beats. The changes that it rests on are microvolts, so most
steps here remove something that would pass for them. Stacks are (beats, samples, axes).
"""

from collections.abc import Sequence

import numpy as np

from torsoscope.core.arrays import Floats
from torsoscope.markers.twave.numerics import interpolate, medians

RATE_HZ = 200
_SAMPLE_MS = 1000 / RATE_HZ
# Both the beats' delays and the centre of Td settle within this many Newton steps.
_STEPS = 4
_LARGEST_STEP = 4.0  # samples
# A beat is compared with this many on each side, so that a drug's slow effect drops out.
_NEIGHBOURS = 4
# Above what a T wave holds, and below the 40 Hz low-pass.
_NOISE_BAND_HZ = (18, 30)
# A lead counts if both weights vary this many times more than its noise explains (in variance).
_LEAST_VARIANCE_RATIO = 1.5
# Coloured noise is known only within a factor of about two, so it needs a wider berth.
_LEAST_COLOURED_RATIO = 2.0
# What a silence holds beyond this many times its white noise is no accident of sampling.
_WHITE_ALLOWANCE = 1.2
# Electrode motion forgets its course in about this time.
_MOTION_MS = 60.0
# No recording is cleaner than this; smaller changes are rounding errors.
_LEAST_NOISE_MV = 1e-5
_MAD_TO_SD = 1.4826


def lead_v_indices_ms(
    beats: Sequence[Floats], span: slice, axes: Floats, silences: Floats
) -> Floats:
    """Each lead's V-index; NaN where noise hides the beat-to-beat changes.

    `beats` are (samples, axes) at RATE_HZ, their T waves lie in `span`, and `axes` (leads, axes)
    turns them back into leads. `silences` is a stack of the same stretch of silence in each beat.
    """
    # What is left of baseline wander is fitted as a line beside the T wave.
    line = np.linalg.qr(np.vander(np.linspace(-1, 1, span.stop - span.start), 2))[0]
    aligned = _aligned(beats, span, line)
    changes = _changes(aligned)
    fit = _weight_filters(aligned.mean(axis=0), changes, line)
    weights = (fit @ changes) @ axes.T  # (beats, w1 and w2, leads)
    variance = _robust_variance(weights)
    level = _noise_variance(changes, axes)
    white = np.outer((fit**2).sum(axis=1), level)
    coloured = _coloured_variance(silences, axes, level, fit)
    clear = variance > _LEAST_VARIANCE_RATIO * white + _LEAST_COLOURED_RATIO * coloured
    w1, w2 = np.where(clear, variance - white - coloured, np.nan)
    return np.sqrt(w2 / w1)


def _aligned(beats: Sequence[Floats], span: slice, line: Floats) -> Floats:
    """Woody's method below one sample; each beat also loses the gain that all its leads share."""
    delays = np.zeros(len(beats))
    for _ in range(_STEPS):
        starts = (span.start + delays).tolist()
        stack = np.array(
            [
                interpolate(mv, start, 1.0, len(line))
                for mv, start in zip(beats, starts, strict=True)
            ]
        )
        mean = stack.mean(axis=0)
        model = np.array([mean, np.gradient(mean, axis=0)])
        model -= line @ (line.T @ model)
        gains, leads_by = np.linalg.pinv(model.reshape(2, -1).T) @ stack.reshape(len(stack), -1).T
        gains = np.maximum(gains, 0.5)  # so that a stray beat is not blown up
        delays -= np.clip(leads_by / gains, -_LARGEST_STEP, _LARGEST_STEP)
    return stack / gains[:, None, None]


def _changes(stack: Floats) -> Floats:
    """Each beat minus the mean of its neighbours."""
    index = np.arange(len(stack))
    near = np.abs(index[:, None] - index) <= _NEIGHBOURS
    means = near / near.sum(axis=1, keepdims=True) @ stack.reshape(len(stack), -1)
    return stack - means.reshape(stack.shape)


def _robust_variance(changes: Floats) -> Floats:
    """About zero, over the beats."""
    return (_MAD_TO_SD * medians(np.moveaxis(np.abs(changes), 0, -1))) ** 2


def _weight_filters(mean: Floats, changes: Floats, line: Floats) -> Floats:
    """The (2, samples) rows that give a wave's least-squares w1, and w2 in ms.

    The model centres Td on the mean repolarization time, but the mean beat's first singular vector
    can lie tens of milliseconds off, which would add to V. When Td is centred, the changes of w1
    and w2 are uncorrelated; so it is moved until they are.
    """
    first = np.linalg.svd(mean, full_matrices=False)[0][:, :1].copy()
    shift = 0.0
    for _ in range(_STEPS):
        dominant = interpolate(first, shift, 1.0, len(first))[:, 0]
        slope = np.gradient(dominant, _SAMPLE_MS)
        fit = np.linalg.pinv(np.column_stack([dominant, slope, line]))[:2]
        w1, w2 = (fit @ changes).transpose(1, 0, 2)
        energy = np.vdot(w1, w1)
        off_centre_ms = float(np.vdot(w1, w2) / energy) if energy else 0.0
        shift += min(max(off_centre_ms / _SAMPLE_MS, -_LARGEST_STEP), _LARGEST_STEP)
    fit[1] -= off_centre_ms * fit[0]
    return fit


def _coloured_variance(silences: Floats, axes: Floats, white: Floats, fit: Floats) -> Floats:
    """What motion and other slow noise add to the variance of w1 and w2, (2, leads).

    A silence is seldom as long as a T wave. So its bends are measured, and carried over to the
    weights as they would be in noise with the memory of electrode motion.
    """
    silences = silences[:, : fit.shape[1]]
    powers = np.vander(np.linspace(-1, 1, silences.shape[1]), 3, increasing=True)
    probes = np.linalg.qr(powers)[0].T[2:]
    heard = (probes @ _changes(silences))[:, 0] @ axes.T
    variance = _robust_variance(heard)
    excess = max(1 - _WHITE_ALLOWANCE * white.sum() / max(variance.sum(), _LEAST_NOISE_MV**2), 0)
    return np.outer(_in_motion(fit) / _in_motion(probes).mean(), excess * variance)


def _in_motion(filters: Floats) -> Floats:
    """The variance that each row passes of noise with a variance of 1 and motion's memory."""
    times_ms = _SAMPLE_MS * np.arange(filters.shape[1])
    covariance = np.exp(-np.abs(times_ms[:, None] - times_ms) / _MOTION_MS)
    return ((filters @ covariance) * filters).sum(axis=1)


def _noise_variance(changes: Floats, axes: Floats) -> Floats:
    """Each lead's variance per sample, were its noise white at the level of the noise band."""
    n_samples = changes.shape[1]
    low, high = (round(2 * n_samples * hz / RATE_HZ) for hz in _NOISE_BAND_HZ)
    phase = (np.arange(n_samples) + 0.5) * np.pi / n_samples
    probes = np.sin(np.outer(np.arange(low, high + 1), phase)) * np.sin(phase) ** 2
    probes /= np.linalg.norm(probes, axis=1, keepdims=True)
    heard = (probes @ changes).reshape(-1, changes.shape[2])
    variance = np.einsum("la,ab,lb->l", axes, heard.T @ heard / len(heard), axes)
    return np.maximum(variance, _LEAST_NOISE_MV**2)
