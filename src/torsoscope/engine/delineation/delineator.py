"""Holds each beat until its T-wave search window closes, then delineates it."""

import math
from collections import deque
from collections.abc import Callable
from functools import partial

import numpy as np

from torsoscope.core.delineated import DelineatedBeat
from torsoscope.core.results import Marks
from torsoscope.core.settings import Settings
from torsoscope.engine.delineation import reasons
from torsoscope.engine.delineation.cutter import BeatCutter, Cut
from torsoscope.engine.delineation.t_wave import TWave, find_t_wave, no_t_wave
from torsoscope.engine.delineation.time_scale import TimeScale
from torsoscope.engine.delineation.weights import fitted_weights
from torsoscope.engine.delineation.woody import Averager, Family
from torsoscope.engine.signals import Block, Qrs, Signals

# From the fiducial: room for a QT of 700 ms and some rest after it, whatever the preset.
LONGEST_WINDOW_S = 0.85
# A quicker heart needs less: this much, times its time scale.
LONGEST_SCALED_WINDOW_S = 1.3
# The window stays open for this many normal QTs, however fast the beats have been.
SHORTEST_WINDOW_QTS = 1.5
# Between those limits it lasts as long as the longest of this many cycles, and a little more,
# so that the next complex is usually in sight and gives the baseline its knot.
RECENT_CYCLES = 4
OVERLAP_S = 0.03
# VF is taken for beats until the rhythm is recognised, and one wave in twenty passes for a T wave.
# So after this many quick beats in a row with no T wave and few like them, more such get none,
# unless theirs is beyond doubt.
DISORDERED_BEATS = 2
DISORDER_CYCLE_MS = 600
FAMILIAR_BEATS = 3
BEYOND_DOUBT = 0.9
# They are not called irregular if their cycle is within this share of the one before.
REGULAR_SHARE = 0.1

Finder = Callable[[Cut, Family], TWave]


class Delineator:
    """Returns one `DelineatedBeat` for each `Qrs`, in order."""

    def __init__(self, signals: Signals, settings: Settings, find: Finder | None = None) -> None:
        """`find` replaces the T-wave search, for fitting and cross-validating its scorers."""
        self._signals = signals
        self._find = find or partial(find_t_wave, weights=fitted_weights(), settings=settings)
        self._shortest_s = SHORTEST_WINDOW_QTS * settings.species.qt_ms / 1000
        self._separate_t_wave = settings.species.separate_t_wave
        self._cutter = BeatCutter(signals, settings.species)
        self._scale = TimeScale(signals, settings.species)
        self._averager = Averager()
        self._disordered, self._rr_ms = 0, math.inf
        self._cycles_s: deque[float] = deque(maxlen=RECENT_CYCLES)
        # Each beat with the time at which its window closes, unless the next beat comes first.
        self._waiting: deque[tuple[Qrs, float]] = deque()

    def step(self, block: Block, beats: list[Qrs]) -> list[DelineatedBeat]:
        """Take this tick's new beats; return those whose windows have closed."""
        for qrs in beats:
            self._cycles_s.append(LONGEST_WINDOW_S if qrs.rr_ms is None else qrs.rr_ms / 1000)
            window_s = max(max(self._cycles_s) + OVERLAP_S, self._shortest_s)
            self._waiting.append((qrs, qrs.t_s + min(window_s, LONGEST_WINDOW_S)))
        done = []
        while len(self._waiting) > 1 or (self._waiting and self._waiting[0][1] <= block.t_s):
            done.append(self._delineate_oldest())
        return done

    def finish(self) -> list[DelineatedBeat]:
        """Delineate the waiting beats on the signal that there is."""
        return [self._delineate_oldest() for _ in range(len(self._waiting))]

    def _delineate_oldest(self) -> DelineatedBeat:
        qrs, close_s = self._waiting.popleft()
        scale = self._scale.update(qrs)
        close_s = min(close_s, qrs.t_s + LONGEST_SCALED_WINDOW_S * scale)
        cut = self._cutter.cut(qrs, self._waiting[0][0] if self._waiting else None, close_s, scale)
        if isinstance(cut, str):
            return _unmeasured(qrs, self._signals.n_leads, cut)
        family = self._averager.add(cut)
        found = self._find(cut, family)
        rr_ms = qrs.rr_ms or math.inf
        regular, self._rr_ms = abs(rr_ms - self._rr_ms) < REGULAR_SHARE * rr_ms, rr_ms
        unfamiliar = rr_ms < DISORDER_CYCLE_MS * scale and family.count < FAMILIAR_BEATS
        doubted = unfamiliar and (found.confidence or 0.0) < BEYOND_DOUBT
        if doubted and self._disordered >= DISORDERED_BEATS:
            found = no_t_wave(cut, reasons.UNCLEAR if regular else reasons.IRREGULAR, found.qrs_end)
        elif not self._separate_t_wave and found.reason in (reasons.FLAT, reasons.UNCLEAR):
            found = no_t_wave(cut, reasons.NO_SEPARATE, found.qrs_end)
        self._disordered = self._disordered + 1 if unfamiliar and found.reason else 0
        beat = _delineated(cut, found, family.grid_s)
        self._cutter.note(cut, beat.t_end_s, beat.reason)
        return beat


def _unmeasured(qrs: Qrs, n_leads: int, reason: str) -> DelineatedBeat:
    none = np.full(n_leads, np.nan)
    return DelineatedBeat(
        t_s=qrs.t_s,
        kind=qrs.kind,
        rr_ms=qrs.rr_ms,
        reason=reason,
        good=np.zeros(n_leads, dtype=np.bool_),
        marks=Marks(none, none, none, none, (reason,) * n_leads),
        polarity=np.zeros(n_leads),
        wave=None,
    )


def _delineated(cut: Cut, found: TWave, grid_s: float) -> DelineatedBeat:
    t_s = cut.qrs.t_s
    qrs_end_s, on_s, peak_s, end_s = (
        None if math.isnan(row) else t_s + grid_s * row for row in (found.qrs_end, *found.rows)
    )
    onsets, peaks, ends = t_s + grid_s * found.lead_rows
    return DelineatedBeat(
        t_s=t_s,
        kind=cut.qrs.kind,
        rr_ms=cut.qrs.rr_ms,
        qrs_on_s=cut.qrs_on_s,
        qrs_end_s=cut.qrs_end_s if qrs_end_s is None else qrs_end_s,
        t_on_s=on_s,
        t_peak_s=peak_s,
        t_end_s=end_s,
        t_end_confidence=found.confidence,
        reason=found.reason,
        good=cut.good,
        marks=Marks(cut.lead_qrs_on_s, onsets, peaks, ends, found.lead_reasons),
        polarity=found.polarity,
        wave=cut.wave,
    )
