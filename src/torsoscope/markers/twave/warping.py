"""Dynamic time warping between the T waves of the body's left and right."""

import math
from collections.abc import Sequence

import numpy as np

from torsoscope.core.arrays import Floats, Mask
from torsoscope.core.kernels import kernel
from torsoscope.core.marker import Marker, Measured
from torsoscope.markers.twave.bounds import meo_bounds_s
from torsoscope.markers.twave.context import Context, Job, Periodic, steady_leads
from torsoscope.markers.twave.numerics import median, medians
from torsoscope.markers.twave.papers import MEO_REPOLARIZATION
from torsoscope.markers.twave.twave import TWave, UnmeasurableError

MARKERS = (
    Marker(
        column="dtw_lv_rv",
        label="DTW left-right",
        unit="",
        meaning="How much T waves differ in shape between the left and the right of the body",
        paper=MEO_REPOLARIZATION,
        table="beat",
        min_leads=2,
        decimals=2,
    ),
)

# The distance depends on the rate. Smoothed T waves hold nothing above a quarter of this one,
# and the cost grows with its square.
RATE_HZ = 125
EVERY_BEATS = 5
# Cells of the warping tables in one slice: 128 x 128 pairs of 300 ms waves need a single slice.
_SLICE = 24_000_000


class _Warping(Periodic):
    """The run's distance."""


def compute(context: Context) -> Measured:
    if not context.has_sides:
        raise UnmeasurableError("needs left and right in the montage")
    run = context.run()
    job = context.kept(_Warping)
    return job.step(lambda: _job(tuple(run), context.left, context.right), EVERY_BEATS)


def _job(run: Sequence[TWave], left: Mask, right: Mask) -> Job:
    waves = _median_waves(run)
    usable = steady_leads(run) & np.isfinite(waves).all(axis=0)
    first, second = (waves.compress(usable & side, axis=1) for side in (left, right))
    if not (first.size and second.size):
        raise UnmeasurableError("needs a T wave on the left and on the right")
    batch = max(_SLICE // (len(first) * second.size), 1)
    total = 0.0
    for start in range(0, first.shape[1], batch):
        if start:
            yield None
        total += distances(np.ascontiguousarray(first[:, start : start + batch]), second).sum()
    measured = Measured()
    measured.put("dtw_lv_rv", total / (first.shape[1] * second.shape[1]))
    yield measured


def _median_waves(run: Sequence[TWave]) -> Floats:
    """Each lead's median T wave at RATE_HZ: mean-centred and of unit length."""
    onset_s, end_s = (
        median(beat.shared(meo_bounds_s)[k] - beat.t_s for beat in run) for k in (0, 1)
    )
    count = max(round((end_s - onset_s) * RATE_HZ), 1) + 1
    beats = np.empty((count, len(run[0].good), len(run)))
    for index, beat in enumerate(run):
        wave = beat.resample(beat.smoothed, beat.t_s + onset_s, RATE_HZ, count)
        beats[:, :, index] = np.where(beat.good, wave, np.nan)
    waves = medians(beats)
    waves -= waves.mean(axis=0)
    if not run[-1].as_papers:  # in the paper, opposite polarity is a difference of shape
        waves *= np.where(np.sum([beat.polarity for beat in run], axis=0) < 0, -1, 1)
    lengths = np.linalg.norm(waves, axis=0)
    return waves / np.where(lengths > 0, lengths, np.nan)


@kernel
def distances(first: Floats, second: Floats) -> Floats:
    """The least sum of absolute differences along a warping path, for every pair of leads.

    Takes two (samples, leads) arrays and gives (leads of `first`, leads of `second`). One table's
    cells depend on each other, so the inner loop runs across tables, in single precision.
    """
    n_samples, n_pairs = second.shape
    # One row of every table, laid out (samples, pairs) after a border of `n_pairs` cells.
    size = n_samples * n_pairs
    others = np.zeros(size, dtype=np.float32)
    for j in range(n_samples):
        for pair in range(n_pairs):
            others[j * n_pairs + pair] = second[j, pair]
    above = np.zeros(n_pairs + size, dtype=np.float32)
    row = np.zeros(n_pairs + size, dtype=np.float32)
    result = np.zeros((first.shape[1], n_pairs))
    for lead in range(first.shape[1]):
        for k in range(n_pairs + size):
            above[k] = 0.0 if k < n_pairs else math.inf
        for i in range(first.shape[0]):
            value = np.float32(first[i, lead])
            for k in range(n_pairs):
                row[k] = math.inf
            cell, up = row[n_pairs:], above[n_pairs:]
            for k in range(size):
                cell[k] = min(min(up[k], above[k]), row[k]) + abs(value - others[k])
            above, row = row, above
        for pair in range(n_pairs):
            result[lead, pair] = above[size + pair]
    return result
