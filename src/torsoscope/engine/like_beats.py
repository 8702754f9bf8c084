"""Sorts beats into runs of like ones: the same kind, RR interval and morphology."""

import math
from collections import deque
from typing import Generic, TypeVar

import numpy as np
from msgspec import Struct

from torsoscope.core.arrays import Floats, Mask
from torsoscope.core.kernels import kernel
from torsoscope.core.results import BeatKind, Wave
from torsoscope.markers.twave.numerics import interpolate

T = TypeVar("T")

# So many unlike beats in a row, alike among themselves, are a new rhythm and no ectopy.
RESTART_BEATS = 3
# A run that has been missed this often in a row, or for this long, is over.
_MOST_MISSES = 8
_LONGEST_PAUSE_S = 20.0
# Sinus rhythm varies with breathing; a stimulator does not.
_RR_TOLERANCE = 0.2
_PACED_RR_TOLERANCE = 0.05
# Least cosine between a beat and the run's template: for the QRS, and for the whole beat.
_QRS_LIKENESS = 0.9
_BEAT_LIKENESS = 0.85
# A new beat's weight in the template, which so follows a drug's slow effect.
_ADAPTATION = 0.2
# The outline: from just before the QRS fiducial to the end of a long T wave.
_OUTLINE_HZ = 125
_OUTLINE_START_S = -0.056
_OUTLINE_SAMPLES = 90
_QRS_SAMPLES = 15


class Signature(Struct):
    """What likeness is judged on."""

    t_s: float
    kind: BeatKind
    rr_ms: float | None
    outline: Floats  # (samples, leads) in mV; NaN for bad leads and beyond the wave's end

    @classmethod
    def of(
        cls, t_s: float, kind: BeatKind, rr_ms: float | None, wave: Wave, good: Mask
    ) -> "Signature":
        mv = np.ascontiguousarray(wave.mv, dtype=np.float64)
        first, step = (t_s + _OUTLINE_START_S - wave.start_s) * wave.fs, wave.fs / _OUTLINE_HZ
        outline = interpolate(mv, first, step, _OUTLINE_SAMPLES)
        outline[max(int((len(mv) - 1 - first) / step) + 1, 0) :] = math.nan
        outline[:, ~good] = math.nan
        return cls(t_s, kind, rr_ms, outline)

    def matches(self, other: "Signature") -> bool:
        if self.kind != other.kind and {self.kind, other.kind} != {"normal", "unknown"}:
            return False
        tolerance = _PACED_RR_TOLERANCE if self.kind == "paced" else _RR_TOLERANCE
        if self.rr_ms and other.rr_ms and abs(math.log(other.rr_ms / self.rr_ms)) > tolerance:
            return False
        if other.t_s - self.t_s > _LONGEST_PAUSE_S or self.outline.shape != other.outline.shape:
            return False
        qrs, whole = _cosines(self.outline, other.outline)
        return qrs >= _QRS_LIKENESS and whole >= _BEAT_LIKENESS

    def follow(self, other: "Signature") -> None:
        """Move towards a like beat."""
        self.t_s = other.t_s
        if self.kind == "unknown":
            self.kind = other.kind
        if other.rr_ms:
            known_ms = self.rr_ms or other.rr_ms
            self.rr_ms = known_ms + _ADAPTATION * (other.rr_ms - known_ms)
        _blend(self.outline, other.outline)


class _Group(Generic[T]):
    def __init__(self, template: Signature, item: T, length: int) -> None:
        self.template = template
        self.items = deque([item], maxlen=length)

    def take(self, signature: Signature, item: T) -> bool:
        if not self.template.matches(signature):
            return False
        self.template.follow(signature)
        self.items.append(item)
        return True


class LikeBeats(Generic[T]):
    """The latest `length` like beats. A lone ectopic is skipped; a lasting change starts anew."""

    def __init__(self, length: int) -> None:
        self._length = max(length, RESTART_BEATS)
        self._run: _Group[T] | None = None
        self._rival: _Group[T] | None = None
        self._misses = 0

    @property
    def run(self) -> deque[T]:
        """Oldest first. Each new run is a new object."""
        return deque() if self._run is None else self._run.items

    def add(self, signature: Signature, item: T) -> bool:
        """Whether the beat is now the last of the run."""
        if self._run is None or not self._run.take(signature, item):
            if self._rival is None or not self._rival.take(signature, item):
                self._rival = _Group(signature, item, self._length)
            self._misses += 1
            if not self._is_over(signature.t_s) and len(self._rival.items) < RESTART_BEATS:
                return False
            self._run = self._rival
        self._rival, self._misses = None, 0
        return True

    def _is_over(self, t_s: float) -> bool:
        return (
            self._run is None
            or len(self._run.items) == 1  # one beat is no run: it may itself be the ectopic
            or self._misses >= _MOST_MISSES
            or t_s - self._run.template.t_s > _LONGEST_PAUSE_S
        )


@kernel
def _cosines(first: Floats, second: Floats) -> tuple[float, float]:
    """Over the QRS and over the whole outline, wherever both are known; NaN if that is nowhere."""
    cross = own = other = 0.0
    qrs = math.nan
    for i in range(first.shape[0]):
        for lead in range(first.shape[1]):
            a, b = first[i, lead], second[i, lead]
            known = not math.isnan(a + b)
            cross += a * b if known else 0.0
            own += a * a if known else 0.0
            other += b * b if known else 0.0
        if i == _QRS_SAMPLES - 1:
            qrs = cross / math.sqrt(own * other)
    return qrs, cross / math.sqrt(own * other)


@kernel
def _blend(template: Floats, outline: Floats) -> None:
    for i in range(template.shape[0]):
        for lead in range(template.shape[1]):
            old, new = template[i, lead], outline[i, lead]
            template[i, lead] = new if math.isnan(old + new) else old + _ADAPTATION * (new - old)
