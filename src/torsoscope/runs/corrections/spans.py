"""Which spans of the recording must be analysed again for a correction to take full effect."""

import math
from bisect import bisect_left, bisect_right
from collections.abc import Iterable

from msgspec import Struct

from torsoscope.runs.corrections.baselines import ANGLE
from torsoscope.runs.corrections.fitting import Fitting
from torsoscope.runs.corrections.merging import end_of
from torsoscope.runs.corrections.text_table import Table

# The filters, the detectors and the average beat that delineation leans on settle in this time.
WARM_UP_S = 15.0
# The beats before the baseline that its reference beat is chosen among.
REFERENCE_S = 10.0
# A lead that has come back has left the filters after this.
SETTLE_S = 5.0
# An episode or an attempt is closed, and a beat measured, this long after it at the latest.
CLOSING_S, _BEAT_S = 16.0, 1.0
# A run of like beats reaches over this many unlike ones; the V-index rests on this many like ones.
_SKIPPED_BEATS, _V_INDEX_BEATS = 8, 101
# Beats that are further apart than this belong to no run.
_LONGEST_PAUSE_S = 20.0


class Span(Struct, frozen=True):
    # What is analysed.
    start_s: float
    stop_s: float
    # The rows that are taken from it: beats up to `beats_to_s`, the others up to `to_s`.
    from_s: float
    to_s: float
    beats_to_s: float
    # When θPT's reference beat was chosen, if that was before `start_s`.
    reference_s: float | None = None


class Spans:
    def __init__(self, fitting: Fitting, beats: Table, baselines_s: tuple[float, ...]) -> None:
        self._start_s, self._end_s = fitting.start_s, fitting.end_s
        self._run_beats = fitting.run.info["settings"].get("run_beats", 10) + _SKIPPED_BEATS
        self._measured_s = self._having(beats, "t_end_s")
        self._v_index_s = self._having(beats, "v_index_ms")
        self._references_s: list[float] = []
        if angles_s := self._having(beats, ANGLE):
            # Until the operator sets a baseline, the first beat that has an angle stands in.
            first = (
                [angles_s[0] + _BEAT_S] if angles_s[0] < min(baselines_s, default=math.inf) else []
            )
            self._references_s = sorted([*first, *baselines_s])

    @staticmethod
    def _having(beats: Table, column: str) -> list[float]:
        return [beats.time(row) for row in beats.rows if beats.cell(row, column)]

    def of_leads(self, excluded: Iterable[tuple[float, float]], *episodes: Table) -> list[Span]:
        bounds = [(t.time(row), end_of(t, row)) for t in episodes for row in t.rows]
        spans = []
        for from_s, to_s in excluded:
            to_s += SETTLE_S
            touched = [(a, b) for a, b in bounds if a <= to_s + SETTLE_S and b >= from_s - SETTLE_S]
            first_s = min([from_s, *(onset_s for onset_s, _ in touched)]) - _BEAT_S
            to_s = max([to_s, *(end_s + SETTLE_S for _, end_s in touched)])
            spans.append(self._span(first_s, to_s, CLOSING_S, thorough=True))
        return self._joined(spans)

    def of_beats(self, changed: Iterable[tuple[float, bool]]) -> list[Span]:
        """Each beat's time, and whether it changes which beats the V-index rests on, or where."""
        return self._joined(self._span(t_s, t_s, 0, thorough) for t_s, thorough in changed)

    def of_found_beats(self, spans: Iterable[tuple[float, float]]) -> list[Span]:
        return self._joined(self._span(a - _BEAT_S, b, _BEAT_S, thorough=True) for a, b in spans)

    def of_angles(self, from_s: float) -> list[Span]:
        return self._joined([self._span(from_s - _BEAT_S, self._end_s, 0, thorough=False)])

    def _span(self, from_s: float, to_s: float, closing_s: float, thorough: bool) -> Span:
        n_beats = self._run_beats
        far_s = self._beats_away(to_s, _V_INDEX_BEATS)
        if thorough and bisect_left(self._v_index_s, from_s) < bisect_right(self._v_index_s, far_s):
            n_beats = max(n_beats, _V_INDEX_BEATS)
        beats_to_s = self._beats_away(to_s, n_beats)
        # Every angle up to the next baseline is measured against a reference beat.
        for set_s, next_s in zip(
            self._references_s, [*self._references_s[1:], math.inf], strict=False
        ):
            if from_s <= set_s and self._beats_away(set_s - _BEAT_S, -1) <= to_s:
                beats_to_s = max(beats_to_s, min(next_s, self._end_s))
        start_s = min(from_s - WARM_UP_S, self._beats_away(from_s, -n_beats) - SETTLE_S)
        stop_s = max(to_s + closing_s, beats_to_s + 2 * _BEAT_S)
        return Span(start_s, min(stop_s, self._end_s), from_s, to_s, beats_to_s)

    def _beats_away(self, t_s: float, count: int) -> float:
        """The time so many measured beats later, or earlier."""
        if count > 0:
            first = bisect_right(self._measured_s, t_s)
            times = self._measured_s[first : first + count]
        else:
            stop = bisect_left(self._measured_s, t_s)
            times = self._measured_s[max(0, stop + count) : stop][::-1]
        for next_s in times:
            if abs(next_s - t_s) > _LONGEST_PAUSE_S:
                break
            t_s = next_s
        return t_s

    def _joined(self, spans: Iterable[Span]) -> list[Span]:
        joined: list[Span] = []
        for span in sorted(spans, key=lambda span: span.from_s):
            if joined and span.from_s <= max(joined[-1].beats_to_s, joined[-1].to_s) + _BEAT_S:
                last = joined.pop()
                span = Span(
                    min(last.start_s, span.start_s),
                    max(last.stop_s, span.stop_s),
                    last.from_s,
                    max(last.to_s, span.to_s),
                    max(last.beats_to_s, span.beats_to_s),
                )
            joined.append(span)
        return [self._with_reference(span) for span in joined]

    def _with_reference(self, span: Span) -> Span:
        start_s = math.floor(span.start_s)
        reference_s = max((t_s for t_s in self._references_s if t_s <= span.from_s), default=None)
        if reference_s is not None and reference_s >= start_s - REFERENCE_S:
            start_s = min(start_s, math.floor(reference_s - REFERENCE_S))
        # From the run's own start, the analysis is the first one over again.
        if start_s <= self._start_s + WARM_UP_S:
            return Span(self._start_s, span.stop_s, span.from_s, span.to_s, span.beats_to_s)
        return Span(start_s, span.stop_s, span.from_s, span.to_s, span.beats_to_s, reference_s)
