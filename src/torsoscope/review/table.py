"""A table of a run, held by columns and in the order of time. It can follow a growing file."""

import csv
import io
import mmap
import sys
from collections.abc import Collection, Iterable
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from torsoscope.core.arrays import Floats
from torsoscope.core.cells import text_of_cell
from torsoscope.core.errors import InputError
from torsoscope.review.requests import Message
from torsoscope.runs.reader import COUNT_COLUMNS, TEXT_COLUMNS

# Parsed at a time: as Python's strings, a whole table would take ten times its size.
_BLOCK_BYTES = 1_000_000
# It reads as a missing number, and no text starts so: a leading sign is always guarded.
_EMPTY = "+nan"
_TIME_COLUMNS = ("t_s", "onset_s", "start_s")


class Table:
    """Never changes, so threads can share it. A missing number is NaN, and None in a row."""

    def __init__(self, columns: dict[str, NDArray[Any]] | None = None, n_bytes: int = 0) -> None:
        self.columns = columns or {}
        self._n_bytes = n_bytes
        time = next((name for name in _TIME_COLUMNS if name in self.columns), None)
        self.t_s: Floats = self.columns[time] if time else np.empty(0)
        if np.any(self.t_s[1:] < self.t_s[:-1]):
            order = np.argsort(self.t_s, kind="stable")
            self.columns = {name: values[order] for name, values in self.columns.items()}
            self.t_s = self.t_s[order]

    def __len__(self) -> int:
        return len(self.t_s)

    def __getitem__(self, column: str) -> NDArray[Any]:
        """All missing, if an earlier version did not write it."""
        if column in self.columns:
            return self.columns[column]
        return np.full(len(self), "", object) if column in TEXT_COLUMNS else self.t_s * np.nan

    def count_until(self, t_s: float) -> int:
        return int(np.searchsorted(self.t_s, t_s, "right"))

    def where(self, column: str, values: Collection[str]) -> NDArray[np.intp]:
        return np.flatnonzero(np.isin(self[column], list(values)))

    def row(self, place: int) -> Message:
        return self.rows([place])[0]

    def rows(
        self, places: Iterable[int] | None = None, without: Collection[str] = ()
    ) -> list[Message]:
        chosen = slice(None) if places is None else np.fromiter(places, np.intp)
        names = [name for name in self.columns if name not in without]
        cells = [_plain(name, self.columns[name][chosen]) for name in names]
        return [dict(zip(names, row, strict=True)) for row in zip(*cells, strict=True)]

    def extended(self, path: Path) -> "Table":
        """With the whole rows that the file has gained; of an empty table, with all of them."""
        parts: dict[str, list[NDArray[Any]]] = {name: [] for name in self.columns}
        n_bytes, rest = self._n_bytes, b""
        try:
            with path.open("rb") as file:
                file.seek(n_bytes)
                while more := file.read(_BLOCK_BYTES):
                    whole, rest = _whole_rows(rest + more)
                    _parse(whole, parts)
                    n_bytes += len(whole)
        except FileNotFoundError:
            return self
        except (ValueError, csv.Error) as error:
            raise InputError(f"{path}: {error}; restore it, or analyse again") from error
        if n_bytes == self._n_bytes:
            return self
        if not self.columns:
            return Table({name: np.concatenate(arrays) for name, arrays in parts.items()}, n_bytes)
        return Table({name: _grown(self.columns[name], parts[name]) for name in parts}, n_bytes)


def _grown(values: NDArray[Any], more: list[NDArray[Any]]) -> NDArray[Any]:
    """In spare room behind `values`, so that all states of a live run's table share one copy."""
    room, count = values.base, len(values) + sum(map(len, more))
    if room is None or len(room) < count:
        room = _room(2 * count, values.dtype)
        room[: len(values)] = values
    if more:
        np.concatenate(more, out=room[len(values) : count])
    return room[:count]


def _room(count: int, dtype: np.dtype[Any]) -> NDArray[Any]:
    """Mapped pages cost nothing until used, and leave no hole in the heap once outgrown."""
    if dtype.hasobject or not count:
        return np.empty(count, dtype)
    return np.frombuffer(mmap.mmap(-1, count * dtype.itemsize), dtype)


def _whole_rows(data: bytes) -> tuple[bytes, bytes]:
    """Split after the last line break that is not inside quotes."""
    end = data.rfind(b"\n") + 1
    while data.count(b'"', 0, end) % 2:
        end = data.rfind(b"\n", 0, end - 1) + 1
    return data[:end], data[end:]


def _parse(data: bytes, parts: dict[str, list[NDArray[Any]]]) -> None:
    text = data.decode("utf-8-sig")
    if not parts:
        header, _, text = text.partition("\n")
        for name in next(csv.reader([header]), []):
            parts[name] = [np.empty(0, object if name in TEXT_COLUMNS else float)]
    if not text.strip():
        return
    try:
        columns = _parsed_quickly(text, list(parts))
    except ValueError:
        columns = _parsed(text, list(parts))
    for name, cells in columns.items():
        if name in TEXT_COLUMNS:
            # Interned, or each few rows of a live run would have words of their own.
            texts = {x: sys.intern(text_of_cell(x.removeprefix(_EMPTY))) for x in set(cells)}
            cells = np.array([texts[cell] for cell in cells], object)
        parts[name].append(cells)


def _parsed_quickly(text: str, names: list[str]) -> dict[str, Any]:
    """NumPy is several times as fast, but takes only regular rows and no empty cell."""
    if '"' in text:
        raise ValueError
    for empty in (",,", ",,", ",\r", ",\n"):
        text = text.replace(empty, f",{_EMPTY}{empty[1]}")
    types = [(name, object if name in TEXT_COLUMNS else float) for name in names]
    rows = np.loadtxt(io.StringIO(text), types, None, ",", ndmin=1)
    return {name: rows[name].copy() for name in names}


def _parsed(text: str, names: list[str]) -> dict[str, Any]:
    rows = [row for row in csv.reader(io.StringIO(text, newline="")) if len(row) == len(names)]
    return {
        name: cells if name in TEXT_COLUMNS else np.array([float(cell or "nan") for cell in cells])
        for name, cells in zip(names, zip(*rows, strict=True), strict=False)
    }


def _plain(name: str, values: NDArray[Any]) -> list[Any]:
    if name in TEXT_COLUMNS:
        return list(values)
    missing = np.isnan(values)
    numbers = np.where(missing, 0, values).astype(int) if name in COUNT_COLUMNS else values
    cells = numbers.astype(object)
    cells[missing] = None
    return list(cells)
