"""The baseline: each marker's median over the latest like beats."""

import math
from collections.abc import Mapping, Sequence

import numpy as np

from torsoscope.core.results import Baseline, Beat
from torsoscope.engine.repolarization.like_beats import RESTART_BEATS, LikeBeats, Signature
from torsoscope.engine.repolarization.summary import (
    BASELINE_BEATS,
    COMPLETION_BEATS,
    FirstValues,
    comparable,
)


class BaselineValues:
    """A marker that has too few values when the baseline is set takes them from the next beats."""

    def __init__(self, recent: Sequence[Beat], remeasured: Mapping[str, float]) -> None:
        """`remeasured` replaces the beats' own values; NaN leaves it to the next beats."""
        beats = _latest_like(recent)
        self._typical = _typical(beats)
        self._signature = _signature(beats[-1])
        self._beats_left = COMPLETION_BEATS
        self._first = FirstValues()
        self.values = self._first.medians
        for beat in beats:
            self._first.take({c: v for c, v in beat.measured.values.items() if c not in remeasured})
        self._remeasured = tuple(remeasured)
        for _ in beats:
            self._first.take({c: v for c, v in remeasured.items() if math.isfinite(v)})

    def result(self) -> Baseline:
        return Baseline(self._typical, dict(self.values))

    def complete(self, beat: Beat, same_phase: bool) -> None:
        """Use a later beat, if it is still like the baseline's."""
        if _n_leads(beat) != _n_leads(self._typical):
            self._beats_left = 0
            for column in self._remeasured:  # other leads, so another baseline beat
                self.values.pop(column, None)
        if not same_phase:
            self._beats_left = 0
        if not self._beats_left:
            return
        self._beats_left -= 1
        signature = _signature(beat)
        if self._signature and not (signature and self._signature.take(signature)):
            return
        self._first.take(beat.measured.values)

    def changes(self, values: dict[str, float], kind: str) -> dict[str, float]:
        """None for another kind of beat."""
        known = self.values if comparable(kind, self._typical.kind) else {}
        return {column: v - known[column] for column, v in values.items() if column in known}


def _latest_like(recent: Sequence[Beat]) -> list[Beat]:
    like: LikeBeats[Beat] = LikeBeats(BASELINE_BEATS)
    for beat in recent:
        if signature := _signature(beat):
            like.add(signature, beat)
    if len(like.run) >= RESTART_BEATS:
        return list(like.run)
    # The rhythm is too irregular for a run.
    timely = [beat for beat in recent if beat.kind != "premature"]
    return (timely or list(recent))[-BASELINE_BEATS:]


def _typical(beats: list[Beat]) -> Beat:
    """The beat with the middle QT."""
    ordered = sorted(beats, key=lambda beat: beat.measured.values.get("qt_ms", 0.0))
    return ordered[len(ordered) // 2]


def _signature(beat: Beat) -> Signature | None:
    if beat.wave is None:
        return None
    # A beat does not say which leads were good, but only good ones have marks.
    good = np.ones(beat.wave.mv.shape[1], dtype=np.bool_)
    if beat.marks is not None:
        good = np.isfinite(beat.marks.t_end_s)
    return Signature.of(beat.t_s, beat.kind, beat.rr_ms, beat.wave, good)


def _n_leads(beat: Beat) -> int | None:
    return None if beat.marks is None else len(beat.marks.reasons)
