"""A run's tables in Python: as rows, or as pandas DataFrames."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from torsoscope.core.errors import InputError, as_path
from torsoscope.core.results import Row
from torsoscope.runs.layout import TABLE_NAMES
from torsoscope.runs.reader import COUNT_COLUMNS, TEXT_COLUMNS, Run
from torsoscope.runs.spared import whole_tables

if TYPE_CHECKING:
    from pandas import DataFrame


class UnknownTableError(InputError, KeyError):
    """Also a KeyError, as a mapping must raise."""

    def __init__(self, name: object, known: Iterable[str] = ()) -> None:
        super().__init__(name, tuple(known))

    def __str__(self) -> str:
        return f"there is no table {self.args[0]!r}; use {', '.join(self.args[1])}"


class _Frames(Mapping[str, list[Row]]):
    """`tables["beats"]` is a list of rows, with None for a missing value.

    `tables.beats` and `tables.frame("beats")` are the same as a DataFrame, with NaN.
    """

    _columns: Mapping[str, Sequence[str]]

    def frame(self, name: str) -> "DataFrame":
        from pandas import DataFrame

        if not isinstance(name, str) or name not in self._columns:
            raise UnknownTableError(name, self._columns)
        frame = DataFrame(self[name], columns=self._columns[name])
        numbers = [column for column in frame if column not in TEXT_COLUMNS | COUNT_COLUMNS]
        return frame.astype(dict.fromkeys(numbers, float))

    def frames(self) -> dict[str, "DataFrame"]:
        return {name: self.frame(name) for name in self}

    def __getattr__(self, name: str) -> "DataFrame":
        if name.startswith("_") or name not in self._columns:
            raise AttributeError(f"there is no table {name!r}")
        return self.frame(name)

    def __dir__(self) -> list[str]:
        return [*super().__dir__(), *self._columns]


class Tables(dict[str, list[Row]], _Frames):
    """What `analyze` returns: the rows by table name, and `.windows`, `.beats` and so on."""

    def __init__(self, rows: Mapping[str, list[Row]], columns: Mapping[str, Sequence[str]]) -> None:
        super().__init__(rows)
        self._columns = columns

    def __missing__(self, name: str) -> list[Row]:
        raise UnknownTableError(name, self._columns)


class RunTables(_Frames):
    """A run folder's tables, corrections included. Each is read when it is asked for."""

    def __init__(self, run: Run) -> None:
        self._run = run
        self.folder, self.info = run.folder, run.info
        self._columns = {}
        for path in sorted(run.folder.glob("*.csv")):
            if path.stem in TABLE_NAMES:  # users keep tables of their own there too
                with path.open(encoding="utf-8-sig") as file:
                    self._columns[path.stem] = file.readline().strip().split(",")

    def __getitem__(self, name: str) -> list[Row]:
        if name not in self._columns:
            raise UnknownTableError(name, self._columns)
        return self._run.table(name)

    def __iter__(self) -> Iterator[str]:
        return iter(self._columns)

    def __len__(self) -> int:
        return len(self._columns)

    def __repr__(self) -> str:
        return f"<run {str(self.folder)!r} with the tables {', '.join(self)}>"


def open_run(folder: Path | str) -> RunTables:
    """Read a folder that `analyze`, `monitor` or `replay` wrote."""
    return RunTables(whole_tables(as_path(folder, "a run folder")))
