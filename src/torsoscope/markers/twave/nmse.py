"""How badly one beat's three main axes describe the T waves of the other like beats."""

import math
from collections.abc import Sequence
from statistics import fmean

import numpy as np

from torsoscope.core.arrays import Floats
from torsoscope.core.marker import Marker, Measured, floor_of
from torsoscope.markers.twave.bounds import meo_samples
from torsoscope.markers.twave.context import Context, Job, Periodic, steady_leads
from torsoscope.markers.twave.noise import UNHEARD
from torsoscope.markers.twave.numerics import principal_axes, select
from torsoscope.markers.twave.papers import MEO_REPOLARIZATION
from torsoscope.markers.twave.twave import DIPOLE, TWave, UnmeasurableError

MIN_LEADS = DIPOLE + 1

_NMSE = Marker(
    column="nmse_pct",
    label="NMSE",
    unit="%",
    meaning="Error left when each like beat's T wave is rebuilt from another's three axes",
    paper=MEO_REPOLARIZATION,
    table="beat",
    min_leads=MIN_LEADS,
    decimals=2,
)
MARKERS = (_NMSE, floor_of(_NMSE))

EVERY_BEATS = 5
# Projections of one lead in one slice: a run of ten beats on 256 leads needs a single slice.
_SLICE = 10 * 10 * 256


class _Nmse(Periodic):
    """The run's NMSE."""


def compute(context: Context) -> Measured:
    run = context.run()
    return context.kept(_Nmse).step(lambda: _job(tuple(run)), EVERY_BEATS)


def _job(run: Sequence[TWave]) -> Job:
    leads = steady_leads(run) & np.all([beat.independent for beat in run], axis=0)
    n_leads = int(np.count_nonzero(leads))
    if n_leads < MIN_LEADS:
        raise UnmeasurableError(f"needs a T wave in {MIN_LEADS} leads")
    waves, subspaces, floors = [], [], []
    for index, beat in enumerate(run):
        if index and index % max(_SLICE // (10 * n_leads), 1) == 0:
            yield None
        wave, ranges = _normalized(select(beat.smoothed[meo_samples(beat)], leads))
        waves.append(wave)
        subspaces.append(principal_axes(wave, DIPOLE)[1])
        if beat.noise is not None:
            floors.append(_floor(wave, subspaces[-1], select(beat.noise.smoothed, leads) / ranges))
    axes = np.array(subspaces)
    total = 0.0
    for index, wave in enumerate(waves):
        if index and index % max(_SLICE // (len(run) * n_leads), 1) == 0:
            yield None
        total += float(np.delete(_errors(wave, axes), index, axis=0).mean())
    measured = Measured()
    measured.put("nmse_pct", 100 * max(total, 0) / len(run))
    measured.put("nmse_floor_pct", 100 * fmean(floors) if floors else math.nan, UNHEARD)
    yield measured


def _normalized(wave: Floats) -> tuple[Floats, Floats]:
    """Each lead scaled to a range of 1, then mean-centred; and the ranges."""
    ranges = np.ptp(wave, axis=0)
    if not ranges.all():
        raise UnmeasurableError("flat T wave")
    return (wave - wave.mean(axis=0)) / ranges, ranges


def _floor(wave: Floats, axes: Floats, noise: Floats) -> float:
    """The error of `noise` alone, over the energy of `wave`."""
    noise = noise - noise.mean(axis=0)
    error = noise - noise @ axes @ axes.T
    return min(float(np.mean((error**2).mean(axis=0) / (wave**2).mean(axis=0))), 1.0)


def _errors(wave: Floats, axes: Floats) -> Floats:
    """Error energy over energy, (subspaces, leads), of `wave` on (subspaces, leads, 3) axes."""
    # |y - Cm|² = |y|² - 2 m·Cᵀy + m·CᵀCm, which never builds the projected waves.
    courses = wave @ axes
    cross = wave.T @ courses
    rebuilt = axes @ (courses.transpose(0, 2, 1) @ courses)
    explained = np.einsum("slk,slk->sl", axes, 2 * cross - rebuilt)
    return 1 - explained / np.einsum("tl,tl->l", wave, wave)
