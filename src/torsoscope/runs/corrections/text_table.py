"""A table as the text of its cells, so that what no correction touches is written back as is."""

import csv
import math
from bisect import bisect_left, bisect_right
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from torsoscope.core.cells import text_of_cell, to_cell
from torsoscope.core.errors import InputError
from torsoscope.core.results import Row
from torsoscope.runs.layout import TIME_COLUMNS
from torsoscope.runs.reader import value_of_cell

CORRECTED = "corrected"
# Cells have six digits, so what is worked out from them differs by this from what the engine got.
_ROUNDING = 2e-5

# The last cell is always `corrected`.
Cells = list[str]


class Table:
    def __init__(self, name: str, header: Iterable[str], rows: list[Cells] | None = None) -> None:
        self.name = name
        self.columns = {column: i for i, column in enumerate(c for c in header if c != CORRECTED)}
        self.rows = rows or []

    @classmethod
    def read(cls, folder: Path, name: str) -> "Table":
        """With no columns, if the run has no such table."""
        path = folder / f"{name}.csv"
        if not path.exists():
            return cls(name, ())
        try:
            with path.open(encoding="utf-8-sig", newline="") as file:
                reader = csv.reader(file)
                header = next(reader, [])
                # A killed run may end in half a row.
                rows = [cells for cells in reader if len(cells) == len(header)]
            if CORRECTED not in header:
                for cells in rows:
                    cells.append("")
            table = cls(name, header, rows)
            if rows:
                table.times()
        except (ValueError, KeyError, csv.Error) as error:
            raise InputError(
                f"{path} is damaged ({error}); restore it, or analyse again"
            ) from error
        return table

    def copy(self) -> "Table":
        """It shares the cells' text, and so takes a fraction of the memory."""
        return Table(self.name, self.columns, [row.copy() for row in self.rows])

    def write(self, folder: Path) -> None:
        if self.columns:
            with (folder / f"{self.name}.csv").open("w", encoding="utf-8", newline="") as file:
                writer = csv.writer(file)
                writer.writerow([*self.columns, CORRECTED])
                writer.writerows(self.rows)

    def time(self, row: Cells) -> float:
        return float(row[self.columns[TIME_COLUMNS[self.name]]])

    def times(self) -> list[float]:
        return [self.time(row) for row in self.rows]

    def between(self, from_s: float, to_s: float) -> list[Cells]:
        """Both ends included. Not for events, which are not in the order of their times."""
        first = bisect_left(self.rows, from_s, key=self.time)
        return self.rows[first : bisect_right(self.rows, to_s, key=self.time)]

    def nearest(self, t_s: float, within_s: float) -> Cells | None:
        near = self.between(t_s - within_s, t_s + within_s)
        return min(near, key=lambda row: abs(self.time(row) - t_s), default=None)

    def cell(self, row: Cells, column: str) -> str:
        return row[self.columns[column]] if column in self.columns else ""

    def text(self, row: Cells, column: str) -> str:
        return text_of_cell(self.cell(row, column))

    def number(self, row: Cells, column: str) -> float | None:
        return float(cell) if (cell := self.cell(row, column)) else None

    def values(self, row: Cells) -> Row:
        return {column: value_of_cell(column, row[i]) for column, i in self.columns.items()}

    def put(self, row: Cells, values: Mapping[str, Any], by: str) -> None:
        """Marks the row if that changes it. Columns that an older run lacks are passed over."""
        for column, value in values.items():
            i, cell = self.columns.get(column), to_cell(column, value)
            if i is None or row[i] == cell:
                continue
            measured = row[i] and cell and isinstance(value, float) and not column.endswith("_s")
            if not (measured and math.isclose(float(row[i]), value, rel_tol=_ROUNDING)):
                row[i] = cell
                mark(row, by)

    def ensure(self, *columns: str) -> None:
        for column in columns:
            if column not in self.columns:
                self.columns[column] = len(self.columns)
                for row in self.rows:
                    row.insert(-1, "")

    def add(self, values: Mapping[str, Any], by: str) -> Cells:
        row = [*(to_cell(column, values.get(column)) for column in self.columns), by]
        self.insert(row)
        return row

    def insert(self, row: Cells) -> None:
        """After the last row that is no later."""
        t_s, at = self.time(row), len(self.rows)
        while at and self.time(self.rows[at - 1]) > t_s:
            at -= 1
        self.rows.insert(at, row)

    def drop(self, rows: Iterable[Cells]) -> None:
        gone = {id(row) for row in rows}
        self.rows = [row for row in self.rows if id(row) not in gone]

    def next_number(self, column: str) -> int:
        return 1 + max((int(self.cell(row, column)) for row in self.rows), default=0)


Tables = dict[str, Table]


def mark(row: Cells, by: str) -> None:
    row[-1] = " ".join(sorted({*row[-1].split(), *by.split()}))
