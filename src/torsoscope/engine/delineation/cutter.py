"""Cuts one beat out of the signal: its QRS boundaries, search window and baseline."""

import math

import numpy as np
from msgspec import Struct

from torsoscope.core.arrays import Floats, Mask
from torsoscope.core.results import Wave
from torsoscope.engine.delineation import qrs_bounds, reasons
from torsoscope.engine.delineation.baseline import Knot, baseline
from torsoscope.engine.delineation.resample import resample
from torsoscope.engine.signals import Qrs, Signals

# The wave starts this long before the fiducial, which holds the onset of the widest complex.
LEAD_IN_S = 0.2
# With less than this on either side of the fiducial, not even a rabbit's QRS is whole.
SHORTEST_SIDE_S = 0.03
# The detector reports a beat within this time; until then the window is searched for one.
UNREPORTED_S = 0.35
# The ventricles cannot fire again sooner after the end of a complex.
REFRACTORY_S = 0.06
# A knot is the mean level around this long before a complex or its stimulus.
KNOT_S = 0.008
# A knot older than this says nothing about the present wander.
KNOT_LIFE_S = 2.5
# A stimulus longer before the onset leaves a quiet stretch for the knot.
LATENCY_S = 0.04
# With no next beat in sight, the later knot is the quietest place in this much of the window's end.
TAIL_S = 0.12
TAIL_QUIET_S = 0.04
# What blanking leaves of a stimulus, once low-passed, lasts this long on either side.
STIMULUS_S = 0.014


class Cut(Struct, frozen=True, kw_only=True):
    """A baseline-free beat, whose wave ends where the T-wave search window closes."""

    qrs: Qrs
    wave: Wave
    good: Mask
    qrs_on_s: float
    qrs_end_s: float
    lead_qrs_on_s: Floats
    # Activity just before the complex as a share of its peak: near 0 unless the heart never rests.
    unrest: float
    # The reason to give if the T wave outlasts the window; empty if the window ran its course.
    closed_by: str

    @property
    def close_s(self) -> float:
        return self.wave.start_s + (len(self.wave.mv) - 1) / self.wave.fs


class BeatCutter:
    """Call `cut` for each beat in turn, and `note` with what became of its T wave."""

    def __init__(self, signals: Signals) -> None:
        self._signals = signals
        self._knot: Knot | None = None
        self._qrs_end_s = -math.inf
        self._qt_s = 0.0
        self._starts_on_t_wave = False

    def note(self, cut: Cut, t_end_s: float | None, reason: str) -> None:
        """Knots must keep off T waves, so remember how long this one lasted."""
        self._starts_on_t_wave = reason == reasons.CUT_OFF
        self._qt_s = 0.0 if t_end_s is None else t_end_s - cut.qrs_on_s

    def cut(self, qrs: Qrs, following: Qrs | None, close_s: float) -> Cut | str:
        """The beat up to `close_s` or the next complex, or the reason why it cannot be cut."""
        signals, fs = self._signals, self._signals.fs
        if following is not None and following.t_s > close_s + qrs_bounds.CORE_S:
            following = None
        last_s = close_s if following is None else following.t_s + qrs_bounds.CORE_S
        start = max(signals.ecg.start, signals.index(qrs.t_s - LEAD_IN_S))
        stop, closed_by = self._clean_until(signals.index(qrs.t_s), signals.index(last_s))
        fiducial = signals.index(qrs.t_s) - start
        if min(fiducial, stop - start - fiducial) < SHORTEST_SIDE_S * fs:
            return closed_by or reasons.INCOMPLETE
        good = signals.usable(start, stop)
        if not good.any():
            spoilt = any(b.artifact and b.stop > start and b.start < stop for b in signals.blocks)
            return reasons.ARTEFACT if spoilt else reasons.BAD_LEAD

        raw = Wave(signals.time(start), fs, signals.ecg.view(start, stop))
        active, bend = qrs_bounds.activity(raw.mv, good, fs)
        onset, rest = _onset(raw, active, fiducial, self._qrs_end_s, qrs.stimulus_s)
        next_fiducial = len(active) if following is None else signals.index(following.t_s) - start
        limit = max(fiducial + 1, min(next_fiducial, len(active) - 1))
        end = qrs_bounds.boundary(active, fiducial, limit, qrs_bounds.END_SHARE, fs)
        self._qrs_end_s = _time(raw, end)
        stimuli_s = self._stimuli_after(self._qrs_end_s)
        if next_fiducial >= len(active):
            for stimulus_s in stimuli_s:
                bend[slice(*_stimulus_rows(raw, stimulus_s))] = 0
            first = round(max(end + REFRACTORY_S * fs, len(active) - UNREPORTED_S * fs))
            next_fiducial = qrs_bounds.next_complex(active, bend, onset, end, first)

        later = None
        n_rows = len(active)
        if next_fiducial > end:
            stimulus_s = None if following is None else following.stimulus_s
            _, next_rest = _onset(raw, active, next_fiducial, self._qrs_end_s, stimulus_s)
            n_rows, closed_by = max(int(next_rest), int(end)) + 1, reasons.CUT_OFF
            if next_rest - onset > max(self._qt_s * fs, end - onset):
                later = _knot(raw, next_rest - KNOT_S * fs)
        elif not closed_by:
            later = _knot(raw, _quietest_of_tail(active, fs))

        times_s = raw.start_s + np.arange(n_rows) / fs
        mv = self._baseline(times_s, _knot(raw, rest - KNOT_S * fs), later)
        wave = Wave(raw.start_s, fs, np.subtract(raw.mv[:n_rows], mv, out=mv))
        for stimulus_s in stimuli_s:
            _bridge(wave, stimulus_s)
        onsets = qrs_bounds.lead_onsets(mv, onset, end, fs)
        peak = active[int(onset) : int(end) + 1].max()
        return Cut(
            qrs=qrs,
            wave=wave,
            good=good,
            qrs_on_s=_time(raw, onset),
            qrs_end_s=self._qrs_end_s,
            lead_qrs_on_s=np.where(good, raw.start_s + onsets / fs, np.nan),
            unrest=active[max(0, round(rest - KNOT_S * fs))] / peak if peak else 1.0,
            closed_by=closed_by,
        )

    def _clean_until(self, first: int, stop: int) -> tuple[int, str]:
        """`stop`, or the sample where an artefact or the signal's end comes first, and which."""
        closed_by = ""
        if self._signals.ecg.stop < stop:
            stop, closed_by = self._signals.ecg.stop, reasons.INCOMPLETE
        for block in reversed(self._signals.blocks):
            if block.stop <= first:
                break
            if block.artifact and block.start < stop:
                stop, closed_by = block.start, reasons.ARTEFACT
        return stop, closed_by

    def _stimuli_after(self, t_s: float) -> list[float]:
        return [s for block in self._signals.blocks for s in block.stimuli_s if s > t_s]

    def _baseline(self, times_s: Floats, own: Knot, later: Knot | None) -> Floats:
        earlier = self._knot
        if earlier is not None and not 0 < own.t_s - earlier.t_s < KNOT_LIFE_S:
            earlier = None
        if later is not None and later.t_s <= own.t_s:
            later = None
        if self._starts_on_t_wave and earlier is not None:
            return baseline(times_s, None, earlier, later)
        self._knot = own
        return baseline(times_s, earlier, own, later)


def _time(wave: Wave, row: float) -> float:
    return wave.start_s + row / wave.fs


def _row(wave: Wave, t_s: float) -> float:
    return (t_s - wave.start_s) * wave.fs


def _onset(
    raw: Wave, active: Floats, fiducial: int, earliest_s: float, stimulus_s: float | None
) -> tuple[float, float]:
    """The rows where a complex begins, and where the rest before it or its stimulus ends."""
    if stimulus_s is not None:
        earliest_s = max(earliest_s, stimulus_s)
    limit = min(fiducial - 1, math.ceil(max(0.0, _row(raw, earliest_s))))
    onset = qrs_bounds.boundary(active, fiducial, limit, qrs_bounds.ONSET_SHARE, raw.fs)
    if stimulus_s is not None and _time(raw, onset) - stimulus_s < LATENCY_S:
        return onset, min(onset, _row(raw, stimulus_s))
    return onset, onset


def _knot(raw: Wave, row: float) -> Knot:
    level = resample(raw.mv, np.array([row]), max(1.0, KNOT_S * raw.fs))
    return Knot(_time(raw, row), level[0])


def _quietest_of_tail(active: Floats, fs: float) -> float:
    tail = active[-round(TAIL_S * fs) :]
    width = min(len(tail), round(TAIL_QUIET_S * fs))
    first = int(np.convolve(tail, np.ones(width), "valid").argmin())
    return len(active) - len(tail) + first + (width - 1) / 2


def _stimulus_rows(wave: Wave, stimulus_s: float) -> tuple[int, int]:
    first, last = (round(_row(wave, stimulus_s + side * STIMULUS_S)) for side in (-1, 1))
    return max(0, first), last


def _bridge(wave: Wave, stimulus_s: float) -> None:
    """Replace what is left of a stimulus by a straight line."""
    first, last = _stimulus_rows(wave, stimulus_s)
    if last < len(wave.mv):
        wave.mv[first:last] = np.linspace(wave.mv[first], wave.mv[last], last - first, False)
