"""How badly one beat's three main axes describe the T waves of the other like beats."""

import math
from collections.abc import Sequence
from statistics import fmean

import numpy as np
from msgspec import Struct

from torsoscope.core.arrays import Floats, Mask
from torsoscope.core.kernels import kernel
from torsoscope.core.marker import Marker, Measured, floor_of
from torsoscope.markers.twave.bounds import meo_samples
from torsoscope.markers.twave.context import Context, Job, Periodic, steady_leads
from torsoscope.markers.twave.noise import UNHEARD, noise_like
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


class _Normalized(Struct, frozen=True):
    """One beat's T matrix, with each lead scaled to a range of 1 and mean-centred."""

    leads: Mask
    wave: Floats
    energies: Floats  # of each lead
    axes: Floats
    floor: float


class _Nmse(Periodic):
    """The run's NMSE. A beat takes part in several values, so it is normalized once."""

    def __init__(self) -> None:
        super().__init__()
        self.known: dict[TWave, _Normalized] = {}


def compute(context: Context) -> Measured:
    run, nmse = context.run(), context.kept(_Nmse)
    return nmse.step(lambda: _job(tuple(run), nmse), EVERY_BEATS)


def _job(run: Sequence[TWave], nmse: _Nmse) -> Job:
    leads = steady_leads(run) & np.all([beat.independent for beat in run], axis=0)
    n_leads = int(np.count_nonzero(leads))
    if n_leads < MIN_LEADS:
        raise UnmeasurableError(f"needs a T wave in {MIN_LEADS} leads")
    beats = []
    for index, beat in enumerate(run):
        if index and index % max(_SLICE // (10 * n_leads), 1) == 0:
            yield None
        known = nmse.known.get(beat)
        beats.append(known if known and (known.leads == leads).all() else _normalized(beat, leads))
    nmse.known = dict(zip(run, beats, strict=True))
    axes = np.array([each.axes.T for each in beats])
    total = 0.0
    for index, each in enumerate(beats):
        if index and index % max(_SLICE // (len(run) * n_leads), 1) == 0:
            yield None
        errors = _errors(each, axes).tolist()
        total += (sum(errors) - errors[index]) / (len(run) - 1)
    floors = [each.floor for each in beats if math.isfinite(each.floor)]
    measured = Measured()
    measured.put("nmse_pct", 100 * max(total, 0) / len(run))
    measured.put("nmse_floor_pct", 100 * fmean(floors) if floors else math.nan, UNHEARD)
    yield measured


def _normalized(beat: TWave, leads: Mask) -> _Normalized:
    mv = select(beat.smoothed[meo_samples(beat)], leads)
    wave, ranges, energies = _scaled(mv)
    if not ranges.all():
        raise UnmeasurableError("flat T wave")
    axes, floor = principal_axes(wave, DIPOLE)[1], math.nan
    if (noise := noise_like(beat, mv, leads)) is not None:
        # The error of the noise alone, over the energy of the wave.
        noise = (noise - noise.sum(axis=0) / len(noise)) / ranges
        error = noise - noise @ axes @ axes.T
        floor = min(float(np.vdot(error, error / energies)) * len(wave) / error.size, 1.0)
    return _Normalized(leads, wave, energies, axes, floor)


@kernel
def _scaled(mv: Floats) -> tuple[Floats, Floats, Floats]:
    """Each lead over its range, and mean-centred; the ranges; and the energies that are left."""
    n_samples, n_leads = mv.shape
    low, ranges, mean = mv[0].copy(), mv[0].copy(), np.zeros(n_leads)
    for i in range(n_samples):
        for lead in range(n_leads):
            low[lead] = min(low[lead], mv[i, lead])
            ranges[lead] = max(ranges[lead], mv[i, lead])
            mean[lead] += mv[i, lead] / n_samples
    for lead in range(n_leads):
        ranges[lead] -= low[lead]
    wave, energies = np.empty(mv.shape), np.zeros(n_leads)
    for i in range(n_samples):
        for lead in range(n_leads):
            wave[i, lead] = (mv[i, lead] - mean[lead]) / ranges[lead]
            energies[lead] += wave[i, lead] * wave[i, lead]
    return wave, ranges, energies


def _errors(beat: _Normalized, axes: Floats) -> Floats:
    """Error energy over energy, as a mean over leads, on each of (subspaces, 3, leads) axes."""
    # |y - Cm|² = |y|² - 2 m·Cᵀy + m·CᵀCm, which never builds the projected waves.
    n_leads = axes.shape[2]
    cross = (axes.reshape(-1, n_leads) @ beat.wave.T @ beat.wave).reshape(axes.shape)
    rebuilt = cross @ axes.transpose(0, 2, 1) @ axes
    explained = (axes * (2 * cross - rebuilt)) @ (1 / beat.energies)
    return 1 - explained.sum(axis=1) / n_leads
