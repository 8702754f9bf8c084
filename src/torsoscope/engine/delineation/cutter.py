"""Cuts one beat out of the signal: its QRS boundaries, search window and baseline."""

import math

from msgspec import Struct

from torsoscope.core.arrays import Floats, Mask
from torsoscope.core.results import Wave
from torsoscope.core.species import SPECIES, Species
from torsoscope.engine.conditioning.filters import lowpass_hz
from torsoscope.engine.delineation import qrs_bounds, reasons
from torsoscope.engine.delineation.excerpt import Excerpt, bridge
from torsoscope.engine.delineation.isoelectric import Knot, without_baseline
from torsoscope.engine.delineation.time_scale import largest_scale
from torsoscope.engine.signals import Qrs, Signals

# The wave starts this long before the fiducial, which holds the onset of the widest complex.
LEAD_IN_S = 0.2
# With less than this on either side of the fiducial, no QRS is whole.
SHORTEST_SIDE_S = 0.03
FEWEST_SIDE_ROWS = 2
# A knot older than this says nothing about the present wander.
KNOT_LIFE_S = 2.5
# From one beat to the next, QT does not fall below this share.
QT_SHORTENING = 0.92


class Cut(Struct, frozen=True, kw_only=True):
    """A baseline-free beat, whose wave ends where the T-wave search window closes."""

    qrs: Qrs
    wave: Wave
    good: Mask
    # The heart's time scale: 1 for a human's.
    scale: float
    qrs_on_s: float
    qrs_end_s: float
    lead_qrs_on_s: Floats
    # Activity just before the complex as a share of its peak: near 0 unless the heart never rests.
    unrest: float
    # The reason to give if the T wave outlasts the window; empty if the window ran its course.
    closed_by: str
    # The window closed sooner than the last T wave ended.
    too_short: bool

    @property
    def cycle_s(self) -> float:
        """The RR interval; failing that, the window."""
        return (self.qrs.rr_ms or 0.0) / 1000 or self.close_s - self.qrs_on_s

    @property
    def meets_next_beat(self) -> bool:
        return self.closed_by == reasons.CUT_OFF

    @property
    def close_s(self) -> float:
        return self.wave.start_s + (len(self.wave.mv) - 1) / self.wave.fs


class BeatCutter:
    """Call `cut` for each beat in turn, and `note` with what became of its T wave."""

    def __init__(self, signals: Signals, species: Species) -> None:
        self._signals = signals
        self._lead_in_s = LEAD_IN_S * largest_scale(species)
        self._spread = lowpass_hz(SPECIES["human"], math.inf) / lowpass_hz(species, math.inf)
        self._knot: Knot | None = None
        self._qrs_end_s = -math.inf
        self._qt_s = 0.0
        self._starts_on_t_wave = False

    def note(self, cut: Cut, t_end_s: float | None, reason: str) -> None:
        """Knots must keep off T waves, so remember how long this one lasted."""
        self._starts_on_t_wave = reason == reasons.CUT_OFF
        self._qt_s = 0.0 if t_end_s is None else t_end_s - cut.qrs_on_s

    def cut(self, qrs: Qrs, following: Qrs | None, close_s: float, scale: float) -> Cut | str:
        """The beat up to `close_s` or the next complex, or the reason why it cannot be cut."""
        signals, fs = self._signals, self._signals.fs
        core_s = qrs_bounds.CORE_S * scale
        if following is not None and following.t_s > close_s + core_s:
            following = None
        last_s = close_s if following is None else following.t_s + core_s
        start = max(signals.ecg.start, signals.index(qrs.t_s - self._lead_in_s))
        stop, closed_by = self._clean_until(signals.index(qrs.t_s), signals.index(last_s))
        fiducial = signals.index(qrs.t_s) - start
        if min(fiducial, stop - start - fiducial) < max(
            SHORTEST_SIDE_S * scale * fs, FEWEST_SIDE_ROWS
        ):
            return closed_by or reasons.INCOMPLETE
        good = signals.usable(start, stop)
        if not good.any():
            return reasons.ARTEFACT if signals.spans_artifact(start, stop) else reasons.BAD_LEAD

        raw = Wave(signals.time(start), fs, signals.ecg.view(start, stop))
        excerpt = Excerpt(raw, good, scale)
        onset, rest = excerpt.onset(fiducial, self._qrs_end_s, qrs.stimulus_s)
        n_rows = stop - start
        next_fiducial = n_rows if following is None else signals.index(following.t_s) - start
        end = excerpt.end(fiducial, next_fiducial)
        onset = excerpt.unspread(fiducial, onset, end, self._spread)
        self._qrs_end_s = excerpt.time(end)
        stimulated = [block for block in signals.blocks if block.stimuli_s]
        stimuli_s = [s for block in stimulated for s in block.stimuli_s if s > self._qrs_end_s]
        stimulus_s = None if following is None else following.stimulus_s
        if next_fiducial >= n_rows:
            next_fiducial = excerpt.unreported_complex(onset, end, stimuli_s)
            stimulus_s = max(
                (s for s in stimuli_s if s < excerpt.time(next_fiducial)), default=None
            )

        later = None
        if next_fiducial > end:
            _, next_rest = excerpt.onset(next_fiducial, self._qrs_end_s, stimulus_s)
            n_rows, closed_by = max(int(next_rest), int(end)) + 1, reasons.CUT_OFF
            if next_rest - onset > max(self._qt_s * fs, end - onset):
                later = excerpt.knot_before(next_rest)
        elif not closed_by:
            later = excerpt.knot_in_tail()

        window = Wave(raw.start_s, fs, raw.mv[:n_rows])
        wave = self._levelled(window, good, excerpt.knot_before(rest), later)
        for spike_s in stimuli_s:
            bridge(wave, spike_s, scale)
        onsets = qrs_bounds.lead_onsets(wave.mv, good, onset, end, fs * scale)
        return Cut(
            qrs=qrs,
            wave=wave,
            good=good,
            scale=scale,
            qrs_on_s=excerpt.time(onset),
            qrs_end_s=self._qrs_end_s,
            lead_qrs_on_s=raw.start_s + onsets / fs,
            unrest=excerpt.unrest(rest, onset, end),
            closed_by=closed_by,
            too_short=bool(closed_by) and n_rows - onset < QT_SHORTENING * self._qt_s * fs,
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

    def _levelled(self, raw: Wave, good: Mask, own: Knot, later: Knot | None) -> Wave:
        earlier = self._earlier_knot(own, good)
        if later is not None and later.t_s <= own.t_s:
            later = None
        if self._starts_on_t_wave and earlier is not None:
            return without_baseline(raw, None, earlier, later)
        self._knot = own
        return without_baseline(raw, earlier, own, later)

    def _earlier_knot(self, own: Knot, good: Mask) -> Knot | None:
        """The last knot, unless it is old, or a shock or a fault may have moved a level since."""
        knot, signals = self._knot, self._signals
        if knot is None or not 0 < own.t_s - knot.t_s < KNOT_LIFE_S:
            return None
        steady = signals.usable(signals.index(knot.t_s), signals.index(own.t_s))
        return knot if steady[good].all() else None
