"""Slopes of wide-band electrograms, and their peaks."""

import math
from collections.abc import Iterable

import numpy as np
from msgspec import Struct

from torsoscope.core.arrays import Floats
from torsoscope.core.kernels import kernel
from torsoscope.core.results import Wave

# A pacing spike spoils the signal from this long before it to this long after.
SPIKE_BEFORE_S, SPIKE_AFTER_S = 0.003, 0.006


class Smoothing(Struct, frozen=True):
    """A slope is the change over `span_s` in the mean over `mean_s`, taken every `step_s`."""

    span_s: float
    mean_s: float
    step_s: float


def slopes(egm: Wave, smoothing: Smoothing) -> Wave:
    """In mV/s, from where the smoothing first fits into the signal to where it last does."""
    span, mean, step = (
        max(1, round(seconds * egm.fs))
        for seconds in (smoothing.span_s, smoothing.mean_s, smoothing.step_s)
    )
    start_s = egm.start_s + (span + mean - 1) / (2 * egm.fs)
    return Wave(start_s, egm.fs / step, _differences(egm.mv, span, mean, step, egm.fs))


def without_spikes(egm: Wave, stimuli_s: Iterable[float]) -> Wave:
    """The signal with a straight line in place of each pacing spike."""
    mv = egm.mv
    for stimulus_s in stimuli_s:
        row = (stimulus_s - egm.start_s) * egm.fs
        first = max(0, math.floor(row - SPIKE_BEFORE_S * egm.fs))
        last = min(len(mv) - 1, math.ceil(row + SPIKE_AFTER_S * egm.fs))
        if first < last:
            mv = mv.copy() if mv is egm.mv else mv
            mv[first : last + 1] = np.linspace(mv[first], mv[last], last + 1 - first)
    return Wave(egm.start_s, egm.fs, mv)


def highest_peaks(slope: Wave, firsts_s: Floats, lasts_s: Floats) -> tuple[Floats, Floats]:
    """Per channel, the time and height of the highest positive peak in its range; else NaN, 0.

    A slope that is steepest at the edge of the range has no peak there.
    """
    firsts, lasts = ((t_s - slope.start_s) * slope.fs for t_s in (firsts_s, lasts_s))
    rows, heights = _highest_peaks(slope.mv, firsts, lasts)
    return slope.start_s + rows / slope.fs, heights


@kernel
def _differences(mv: Floats, span: int, mean: int, step: int, fs: float) -> Floats:
    n_rows, n_leads = mv.shape
    out = np.zeros((max(0, (n_rows - span - mean) // step + 1), n_leads))
    total, scale = np.zeros(n_leads), fs / (span * mean)
    for i in range(n_rows - span):
        for lead in range(n_leads):
            total[lead] += mv[i + span, lead] - mv[i, lead]
        first = i + 1 - mean
        if first >= 0:
            if first % step == 0:
                for lead in range(n_leads):
                    out[first // step, lead] = scale * total[lead]
            for lead in range(n_leads):
                total[lead] -= mv[first + span, lead] - mv[first, lead]
    return out


@kernel
def _highest_peaks(slope: Floats, firsts: Floats, lasts: Floats) -> tuple[Floats, Floats]:
    n_rows, n_leads = slope.shape
    rows, heights = np.full(n_leads, np.nan), np.zeros(n_leads)
    for i in range(1, n_rows - 1):
        for lead in range(n_leads):
            before, at, after = slope[i - 1, lead], slope[i, lead], slope[i + 1, lead]
            if at > heights[lead] and before < at >= after and firsts[lead] <= i <= lasts[lead]:
                heights[lead] = at
                rows[lead] = i + 0.5 * (before - after) / (before - 2 * at + after)
    return rows, heights
