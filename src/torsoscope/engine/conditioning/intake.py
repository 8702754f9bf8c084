"""Gathers a lead set's columns into millivolts, holding the last value over missing samples."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from torsoscope.core.arrays import Floats, Ints
from torsoscope.core.kernels import lean_kernel
from torsoscope.core.leads import LeadSet

# Larger values are corrupt data; squaring them would overflow further on.
ABSURD_MV = 1e12


class Intake:
    """A sliding (samples, leads) buffer of the wide-band signal, addressed by input sample.

    The `history` samples before the first are copies of it, so that filters start at rest.
    """

    def __init__(self, leads: LeadSet, history: int, most_per_tick: int) -> None:
        self._columns = np.array(leads.columns, dtype=np.int64)
        # Adjacent columns, as most amplifiers send them, are read much faster.
        self._adjacent = bool((np.diff(self._columns) == 1).all())
        self._scales = np.array(leads.mv_per_unit, dtype=np.float64)
        self._history = history
        # Room for a few ticks, so that the history is seldom moved. The low-pass may read on into
        # one more, which is never written.
        self._room = history + 3 * most_per_tick
        self.rows = np.zeros((self._room + most_per_tick, len(leads)))
        self._first = -history
        self._tick_start = 0
        self.stop = 0
        # Per lead: missing samples since the last tick.
        self.missing = np.zeros(len(leads), dtype=np.int64)
        self._lacking = False

    def row(self, sample: int) -> int:
        return sample - self._first

    def append(self, data: NDArray[Any]) -> None:
        """`data` is C-contiguous float32 or float64, and does not reach beyond the next tick."""
        if self.stop - self._first + len(data) > self._room:
            first = self._tick_start - self._history
            self.rows[: self.stop - first] = self.rows[self.row(first) : self.row(self.stop)]
            self._first = first
        self._lacking |= _gather(
            data, self._columns, self._adjacent, self._scales,
            self.rows, self.stop - self._first, self.missing,
        )  # fmt: skip
        if self.stop == 0:
            self.rows[: self._history] = self.rows[self._history]
        self.stop += len(data)

    def newest(self) -> Floats:
        """The samples since the last tick."""
        return self.rows[self.row(self._tick_start) : self.row(self.stop)]

    def end_tick(self) -> None:
        self._tick_start = self.stop
        if self._lacking:
            self._lacking = False
            self.missing.fill(0)


@lean_kernel
def _gather(
    data: NDArray[Any], columns: Ints, adjacent: bool, scales: Floats,
    rows: Floats, first: int, missing: Ints,
) -> bool:  # fmt: skip
    """Return whether any sample was missing."""
    n_leads, lacking = len(columns), False
    for i in range(len(data)):
        row, whole = rows[first + i], True
        if adjacent:
            source = data[i, columns[0] :]
            for lead in range(n_leads):
                row[lead] = value = source[lead] * scales[lead]
                whole &= abs(value) < ABSURD_MV
        else:
            for lead in range(n_leads):
                # Unsigned: no check for wrapping around.
                row[lead] = value = data[i, np.uint64(columns[lead])] * scales[lead]
                whole &= abs(value) < ABSURD_MV
        if not whole:
            lacking = True
            for lead in range(n_leads):
                present = abs(row[lead]) < ABSURD_MV
                row[lead] = row[lead] if present else rows[first + i - 1, lead]
                missing[lead] += not present
    return lacking
