"""Sorts beats into runs of like ones: the same kind, RR interval and morphology."""

import math
from collections import deque
from typing import Generic, TypeVar

import numpy as np
from msgspec import Struct

from torsoscope.core.arrays import Floats, Mask
from torsoscope.core.kernels import inlined, kernel, lean_kernel
from torsoscope.core.results import BeatKind, Wave
from torsoscope.engine.repolarization.summary import comparable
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
# The least cosine between a beat's QRS and the template's.
_QRS_LIKENESS = 0.9
# The ST-T may stray this many times its usual distance from the template, which noise and
# alternans set, and always as far as a delay of about 15 ms takes a human T wave.
_SCATTER_FACTOR = 6
_T_DISTANCE = 0.04
_FIRST_SCATTER = 0.08
# The share of the QRS's energy below which a T wave is too small to judge.
_T_FLOOR = 0.02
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
    # In a template: the usual ST-T distance of its beats.
    scatter: float = _FIRST_SCATTER

    @classmethod
    def of(
        cls,
        t_s: float,
        kind: BeatKind,
        rr_ms: float | None,
        wave: Wave,
        good: Mask,
        scale: float,
    ) -> "Signature":
        """For a heart quicker than a human's, the outline shrinks by `scale`."""
        mv = np.ascontiguousarray(wave.mv, dtype=np.float64)
        first = (t_s + scale * _OUTLINE_START_S - wave.start_s) * wave.fs
        step = scale * wave.fs / _OUTLINE_HZ
        return cls(t_s, kind, rr_ms, _outline(mv, good, first, step))

    def take(self, other: "Signature") -> bool:
        """Whether `other` is like this template; if so, the template moves towards it."""
        if not self._same_rhythm(other):
            return False
        limit = max(_T_DISTANCE, _SCATTER_FACTOR * self.scatter)
        if math.isnan(distance := _blend_if_like(self.outline, other.outline, limit)):
            return False
        self.t_s = other.t_s
        if self.kind == "unknown":
            self.kind = other.kind
        if other.rr_ms:
            known_ms = self.rr_ms or other.rr_ms
            self.rr_ms = known_ms + _ADAPTATION * (other.rr_ms - known_ms)
        self.scatter += _ADAPTATION * (distance - self.scatter)
        return True

    def _same_rhythm(self, other: "Signature") -> bool:
        if not comparable(self.kind, other.kind):
            return False
        tolerance = _PACED_RR_TOLERANCE if self.kind == "paced" else _RR_TOLERANCE
        if self.rr_ms and other.rr_ms and abs(math.log(other.rr_ms / self.rr_ms)) > tolerance:
            return False
        return (
            other.t_s - self.t_s <= _LONGEST_PAUSE_S and self.outline.shape == other.outline.shape
        )


class _Group(Generic[T]):
    def __init__(self, template: Signature, item: T, length: int) -> None:
        self.template = template
        self.items = deque([item], maxlen=length)

    def take(self, signature: Signature, item: T) -> bool:
        if not self.template.take(signature):
            return False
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
def _outline(mv: Floats, good: Mask, first: float, step: float) -> Floats:
    outline = interpolate(mv, first, step, _OUTLINE_SAMPLES)
    last = int((len(mv) - 1 - first) / step)
    for i in range(_OUTLINE_SAMPLES):
        for lead in range(len(good)):
            if i > last or not good[lead]:
                outline[i, lead] = math.nan
    return outline


@lean_kernel
def _blend_if_like(template: Floats, outline: Floats, limit: float) -> float:
    """Move `template` towards `outline` and return their ST-T distance; NaN if they are unlike."""
    cosine, distance = _compare(template, outline)
    if not (cosine >= _QRS_LIKENESS and distance <= limit):
        return math.nan
    for i in range(template.shape[0]):
        for lead in range(template.shape[1]):
            old, new = template[i, lead], outline[i, lead]
            template[i, lead] = new if math.isnan(old + new) else old + _ADAPTATION * (new - old)
    return distance


@inlined
def _compare(first: Floats, second: Floats) -> tuple[float, float]:
    """The cosine over the QRS, and the distance after it (0: equal, 1: unrelated, 2: opposite).

    Only samples known in both count; with none, the result is NaN.
    """
    cross = own = other = floor = 0.0
    cosine = math.nan
    for i in range(first.shape[0]):
        for lead in range(first.shape[1]):
            a, b = first[i, lead], second[i, lead]
            known = not math.isnan(a + b)
            cross += a * b if known else 0.0
            own += a * a if known else 0.0
            other += b * b if known else 0.0
        if i == _QRS_SAMPLES - 1:
            cosine, floor = cross / math.sqrt(own * other), _T_FLOOR * (own + other)
            cross = own = other = 0.0
    return cosine, (own + other - 2 * cross) / (own + other + floor)
