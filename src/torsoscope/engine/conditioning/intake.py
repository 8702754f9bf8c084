"""Gathers a lead set's columns into millivolts, holding the last value over missing samples."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from torsoscope.core.arrays import Floats, Ints
from torsoscope.core.kernels import kernel
from torsoscope.core.leads import LeadSet

# Larger values are corrupt data; squaring them would overflow further on.
ABSURD_MV = 1e12


class Intake:
    """A sliding (samples, leads) buffer of the wide-band signal, addressed by input sample.

    The `history` samples before the first are copies of it, so that filters start at rest.
    """

    def __init__(self, leads: LeadSet, history: int, most_per_tick: int) -> None:
        self._columns = np.array(leads.columns, dtype=np.int64)
        self._scales = np.array(leads.mv_per_unit, dtype=np.float64)
        self._history = history
        # Room for a few ticks, so that the history is seldom moved.
        self.rows = np.zeros((history + 3 * most_per_tick, len(leads)))
        self._first = -history
        self._tick_start = 0
        self.stop = 0
        # Per lead: missing samples since the last tick.
        self.missing = np.zeros(len(leads), dtype=np.int64)

    def row(self, sample: int) -> int:
        return sample - self._first

    def append(self, data: NDArray[Any]) -> None:
        """`data` is C-contiguous float32 or float64, and does not reach beyond the next tick."""
        if self.row(self.stop) + len(data) > len(self.rows):
            first = self._tick_start - self._history
            self.rows[: self.stop - first] = self.rows[self.row(first) : self.row(self.stop)]
            self._first = first
        _gather(data, self._columns, self._scales, self.rows, self.row(self.stop), self.missing)
        if self.stop == 0:
            self.rows[: self._history] = self.rows[self._history]
        self.stop += len(data)

    def newest(self) -> Floats:
        """The samples since the last tick."""
        return self.rows[self.row(self._tick_start) : self.row(self.stop)]

    def end_tick(self) -> None:
        self._tick_start = self.stop
        self.missing.fill(0)


@kernel
def _gather(
    data: NDArray[Any], columns: Ints, scales: Floats, rows: Floats, first: int, missing: Ints
) -> None:
    for i in range(len(data)):
        source, row, previous = data[i], rows[first + i], rows[first + i - 1]
        for lead in range(len(columns)):
            row[lead] = source[np.uint64(columns[lead])]  # unsigned: no wrap-around check
        for lead in range(len(columns)):
            value = row[lead] * scales[lead]
            present = abs(value) < ABSURD_MV
            row[lead] = value if present else previous[lead]
            missing[lead] += not present
