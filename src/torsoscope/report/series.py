"""A table's columns over time, in bounded memory."""

from collections.abc import Sequence

import numpy as np

from torsoscope.core.arrays import Floats
from torsoscope.core.results import Row

# More points than a printed figure can resolve.
MOST_POINTS = 2400
# A step this many times the usual one is a hole, which no line may bridge.
HOLE_STEPS = 2.5


class Series:
    """Keeps every row at first, then every second, fourth and so on."""

    def __init__(self, columns: Sequence[str]) -> None:
        self._columns = ("t_s", *columns)
        self._rows: list[list[object]] = []
        self._seen = 0
        self.stride = 1

    def __len__(self) -> int:
        return len(self._rows)

    def add(self, row: Row) -> None:
        if self._seen % self.stride == 0:
            self._rows.append([row.get(column) for column in self._columns])
            if len(self._rows) > MOST_POINTS:
                del self._rows[1::2]
                self.stride *= 2
        self._seen += 1

    def __getitem__(self, column: str) -> Floats:
        """NaN where a value is missing."""
        index = self._columns.index(column)
        return np.array([row[index] for row in self._rows], dtype=np.float64)

    def has(self, column: str) -> bool:
        return column in self._columns and bool(np.isfinite(self[column]).any())

    def line(self, column: str) -> tuple[Floats, Floats]:
        return broken(self["t_s"], self[column])


def broken(t_s: Floats, values: Floats) -> tuple[Floats, Floats]:
    """With a NaN in each hole of the times."""
    if len(t_s) < 2:
        return t_s, values
    steps = np.diff(t_s)
    holes = np.flatnonzero(steps > HOLE_STEPS * np.median(steps)) + 1
    return np.insert(t_s, holes, np.nan), np.insert(values, holes, np.nan, axis=0)
