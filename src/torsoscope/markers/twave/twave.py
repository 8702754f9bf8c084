"""One beat's T wave, with what several markers share; each is worked out when first asked for."""

import math
from collections.abc import Callable
from functools import cached_property
from typing import Any, TypeVar

import numpy as np
from msgspec import Struct

from torsoscope.core.arrays import Floats, Mask
from torsoscope.core.delineated import DelineatedBeat
from torsoscope.core.results import Wave
from torsoscope.core.species import SPECIES, Species
from torsoscope.markers.twave.numerics import (
    convolve,
    interpolate,
    lengths,
    principal_axes,
    savitzky_golay_taps,
    select,
    vertex,
)

T = TypeVar("T")

# The Savitzky-Golay frame of Meo et al.
SMOOTHING_S = 0.05
# A heart's field at a distance is a dipole's, which has three components.
DIPOLE = 3
# Faster waves (raw mode) are averaged down to between this rate and twice it.
_WORKING_HZ = 600
_FEWEST_T_SAMPLES = 4


class UnmeasurableError(Exception):
    """Raised by a family to give all its markers one reason."""


def smoothing_s(species: Species) -> float:
    """The frame shrinks for hearts quicker than a rabbit's, whose T wave it would flatten."""
    return SMOOTHING_S * min(1.0, species.qt_ms / SPECIES["rabbit"].qt_ms)


class Loop(Struct, frozen=True):
    """A whole beat in the space of its three main axes."""

    axes: Floats  # (independent good leads, 3)
    path: Floats  # (samples, 3), mV
    t_peak: float  # the sample where the T loop lies farthest out


class Noise(Struct, frozen=True):
    """Samples of noise alone, (samples, leads) in mV; zero in the leads where it is not known."""

    t_s: float  # of the beat that it was heard in
    fs: float
    mv: Floats
    smoothed: Floats
    rms_mv: Floats  # NaN where it is not known


class TWave:
    """A beat that has an all-lead T wave. Per-lead arrays hold NaN where a lead has none."""

    # Whether the markers take their papers' own bounds and signs.
    as_papers = True
    noise: Noise | None = None

    def __init__(
        self, beat: DelineatedBeat, independent: Mask, frame_s: float = SMOOTHING_S
    ) -> None:
        if beat.wave is None or beat.t_on_s is None or beat.t_end_s is None:
            raise UnmeasurableError(beat.reason or "no T wave")
        self._frame_s = frame_s
        self._shared: dict[object, Any] = {}
        self.t_s = beat.t_s
        self.rr_ms = beat.rr_ms
        self.qrs_on_s = beat.qrs_on_s
        self.qrs_end_s = beat.qrs_end_s
        self.t_on_s = beat.t_on_s
        self.t_end_s = beat.t_end_s
        self.marks = beat.marks
        self.polarity = beat.polarity
        # Leads that have been good on some beat; an input that never was is no lead.
        self.n_connected = len(beat.good)
        self.good = beat.good
        self.wave = _slowed(beat.wave)
        # The good leads, without those that other leads determine.
        self.independent = independent
        # The samples from the all-lead T onset to the all-lead T end.
        self.t_samples = self.samples(self.position(self.t_on_s), self.position(self.t_end_s))

    def samples(self, onset: float, end: float) -> slice:
        """From one fractional sample of `wave` to another."""
        start, stop = max(round(onset), 0), min(round(end) + 1, len(self.wave.mv))
        if stop - start < _FEWEST_T_SAMPLES:
            raise UnmeasurableError("the T wave is too short")
        return slice(start, stop)

    def shared(self, work: Callable[["TWave"], T]) -> T:
        """`work(self)`, done once for this beat."""
        if work not in self._shared:
            self._shared[work] = work(self)
        return self._shared[work]

    def position(self, t_s: float) -> float:
        """A time as a fractional sample of `wave`."""
        return (t_s - self.wave.start_s) * self.wave.fs

    def resample(self, signal: Floats, start_s: float, fs: float, count: int) -> Floats:
        """`count` samples at `fs` of a signal that is timed like `wave`."""
        return interpolate(signal, self.position(start_s), self.wave.fs / fs, count)

    @cached_property
    def smoothed(self) -> Floats:
        """The whole wave after the Savitzky-Golay filter, (samples, leads) in mV."""
        taps = savitzky_golay_taps(round(self._frame_s / 2 * self.wave.fs))
        return convolve(self.wave.mv, taps)

    @cached_property
    def t_matrix(self) -> Floats:
        """The smoothed T wave, (samples, independent good leads) in mV."""
        return select(self.smoothed[self.t_samples], self.independent)

    @cached_property
    def t_energies(self) -> tuple[Floats, float]:
        """The three largest squared singular values of `t_matrix`, and the sum of all."""
        total = float(np.vdot(self.t_matrix, self.t_matrix))
        if not total > 0:
            raise UnmeasurableError("flat T wave")
        return principal_axes(self.t_matrix, DIPOLE)[0], total

    @cached_property
    def loop(self) -> Loop:
        """The dipolar part of the beat; the axes are fitted from QRS onset to T end."""
        if self.qrs_on_s is None:
            raise UnmeasurableError("no QRS onset")
        mv = select(self.wave.mv, self.independent)
        t = self.t_samples
        _, axes = principal_axes(mv[max(round(self.position(self.qrs_on_s)), 0) : t.stop], DIPOLE)
        # Smoothing would blunt the QRS, so only the T wave gets it.
        path = mv @ axes
        path[t] = self.t_matrix @ axes
        length = lengths(path[t])
        return Loop(axes, path, t.start + vertex(length, int(length.argmax())))

    @cached_property
    def smoothed_path(self) -> Floats:
        """The loop's path, smoothed throughout."""
        return select(self.smoothed, self.independent) @ self.loop.axes

    @cached_property
    def tpeak_tend_ms(self) -> Floats:
        return 1000 * (self.marks.t_end_s - self.marks.t_peak_s)

    @cached_property
    def qt_ms(self) -> Floats:
        return 1000 * (self.marks.t_end_s - self._qrs_onsets_s)

    @cached_property
    def qt_peak_ms(self) -> Floats:
        return 1000 * (self.marks.t_peak_s - self._qrs_onsets_s)

    @cached_property
    def _qrs_onsets_s(self) -> Floats:
        """Each lead's own QRS onset, or failing that the all-lead one."""
        own = self.marks.qrs_on_s
        return np.where(np.isnan(own), math.nan if self.qrs_on_s is None else self.qrs_on_s, own)

    @property
    def all_over_good(self) -> float:
        """Scales a sum over the good leads, so that it does not jump when a lead goes bad."""
        return self.n_connected / int(np.count_nonzero(self.good))


def _slowed(wave: Wave) -> Wave:
    factor = int(wave.fs // _WORKING_HZ)
    if factor < 2:
        return Wave(wave.start_s, wave.fs, np.ascontiguousarray(wave.mv, dtype=np.float64))
    count = len(wave.mv) // factor
    mv = wave.mv[: count * factor].reshape(count, factor, -1).mean(axis=1, dtype=np.float64)
    start_s = wave.start_s + (factor - 1) / 2 / wave.fs
    return Wave(start_s, wave.fs / factor, np.ascontiguousarray(mv))
