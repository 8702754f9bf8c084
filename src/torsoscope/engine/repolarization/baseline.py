"""The baseline: each marker's median over the latest like beats."""

import math
from collections import deque
from collections.abc import Mapping, Sequence

import numpy as np

from torsoscope.core.results import Baseline, Beat
from torsoscope.engine.repolarization.baseline_choice import RECENT_BEATS, of_one_kind
from torsoscope.engine.repolarization.like_beats import RESTART_BEATS, LikeBeats, Signature
from torsoscope.engine.repolarization.summary import (
    BASELINE_BEATS,
    COMPLETION_BEATS,
    FirstValues,
    comparable,
)


class Candidates:
    """The beats that a baseline would take, kept up to date so that the page can show them."""

    def __init__(self, scale: float) -> None:
        self._scale = scale
        self.beats: list[Beat] = []
        self.n_seen = 0
        self._like: LikeBeats[Beat] = LikeBeats(BASELINE_BEATS)
        self._recent: deque[Beat] = deque(maxlen=RECENT_BEATS)

    def add(self, beat: Beat) -> None:
        self.n_seen += 1
        # What passes for beats as VF begins has no T wave, and must not push out those that do.
        if beat.reason and self._recent and not self._recent[-1].reason:
            return
        if self._recent and self._recent[-1].reason and not beat.reason:
            self._recent.clear()
        self._recent.append(beat)
        if not beat.reason and (signature := _signature(beat, self._scale)):
            self._like.add(signature, beat)
        if len(self._like.run) >= RESTART_BEATS:
            self.beats = list(self._like.run)
        else:  # the rhythm is too irregular for a run
            places = of_one_kind([recent.kind for recent in self._recent])
            self.beats = [self._recent[place] for place in places]


class BaselineValues:
    """A marker that has too few values when the baseline is set takes them from the next beats."""

    def __init__(
        self, beats: Sequence[Beat], remeasured: Mapping[str, float], scale: float
    ) -> None:
        """`remeasured` replaces the beats' own values; NaN leaves it to the next beats."""
        self._typical = _typical(beats)
        self.kind = self._typical.kind
        self._scale = scale
        self._signature = _signature(beats[-1], scale)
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
        signature = _signature(beat, self._scale)
        if self._signature and not (signature and self._signature.take(signature)):
            return
        self._first.take(beat.measured.values)

    def changes(self, values: dict[str, float], kind: str) -> dict[str, float]:
        """None for another kind of beat."""
        known = self.values if comparable(kind, self.kind) else {}
        return {column: v - known[column] for column, v in values.items() if column in known}


def in_words(beats: Sequence[Beat]) -> str:
    if not beats:
        return "the first beats to come"
    kind, plural = _typical(beats).kind, "s" * (len(beats) > 1)
    named = "" if kind == "unknown" else f" {kind}"
    return f"{len(beats)}{named} beat{plural}, {beats[0].t_s:.1f} to {beats[-1].t_s:.1f} s"


def _typical(beats: Sequence[Beat]) -> Beat:
    """The beat with the middle QT."""
    ordered = sorted(beats, key=lambda beat: beat.measured.values.get("qt_ms", 0.0))
    return ordered[len(ordered) // 2]


def _signature(beat: Beat, scale: float) -> Signature | None:
    if beat.wave is None:
        return None
    # A beat does not say which leads were good, but only good ones have marks.
    good = np.ones(beat.wave.mv.shape[1], dtype=np.bool_)
    if beat.marks is not None:
        good = np.isfinite(beat.marks.t_end_s)
    return Signature.of(beat.t_s, beat.kind, beat.rr_ms, beat.wave, good, scale)


def _n_leads(beat: Beat) -> int | None:
    return None if beat.marks is None else len(beat.marks.reasons)
