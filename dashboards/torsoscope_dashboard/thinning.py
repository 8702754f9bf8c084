"""A table of rows over time that keeps to a fixed size by thinning its old rows."""

from collections.abc import Mapping
from typing import NamedTuple

FIRST_SPACING_S = 0.25


class Row(NamedTuple):
    t_s: float
    kind: str
    encoded: bytes


class ThinnedTable:
    """At most `limit` rows. The newest third is whole; older rows lie about `spacing_s` apart.

    Each kind of row is thinned by itself, and those in `detail` are kept that many times denser.
    """

    def __init__(self, limit: int, detail: Mapping[str, int]) -> None:
        self.rows: list[Row] = []
        self.spacing_s = FIRST_SPACING_S
        self._limit = limit
        self._detail = detail

    def append(self, row: Row) -> list[int]:
        """Add a row; return the positions of the rows that were dropped to make room."""
        self.rows.append(row)
        if len(self.rows) <= self._limit:
            return []
        n_old = len(self.rows) - self._limit // 3
        while len(kept := self._first_of_each_interval(n_old)) > self._limit // 2:
            self.spacing_s *= 2
        self.rows[:n_old] = [self.rows[position] for position in sorted(kept)]
        return [position for position in range(n_old) if position not in kept]

    def _first_of_each_interval(self, n_rows: int) -> set[int]:
        first: dict[tuple[str, int], int] = {}
        for position, (t_s, kind, _) in enumerate(self.rows[:n_rows]):
            interval = int(t_s * self._detail.get(kind, 1) / self.spacing_s)
            first.setdefault((kind, interval), position)
        return set(first.values())
