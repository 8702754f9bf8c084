"""Find the things that reach into a block of samples."""

from collections.abc import Callable, Iterator, Sequence
from typing import Generic, TypeVar

import numpy as np

from torsoscope.core.arrays import Floats

T = TypeVar("T")


class Spans(Generic[T]):
    def __init__(self, things: Sequence[T], span_s: Callable[[T], tuple[float, float]]) -> None:
        self._things = things
        self._start_s, self._end_s = np.array([span_s(thing) for thing in things]).reshape(-1, 2).T

    def during(self, t_s: Floats) -> Iterator[tuple[T, slice]]:
        """Each thing that overlaps these sample times, with the rows it covers."""
        for index in np.flatnonzero((self._start_s <= t_s[-1]) & (self._end_s > t_s[0])).tolist():
            yield self._things[index], within(t_s, self._start_s[index], self._end_s[index])


def within(t_s: Floats, start_s: float, end_s: float) -> slice:
    return slice(*np.searchsorted(t_s, (start_s, end_s)))
