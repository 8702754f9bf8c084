"""Rows of numbers in a text file, a batch at a time."""

import math
import re
from collections.abc import Callable, Generator, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import UTC, datetime
from itertools import islice
from pathlib import Path
from typing import Self

import numpy as np

from torsoscope.core.arrays import Floats
from torsoscope.core.errors import InputError
from torsoscope.core.stream import Annotation, Chunk
from torsoscope.sources.file_recording import Blocks, Mark
from torsoscope.sources.text.lines import PADDING, START, Place, read_lines, split_cells
from torsoscope.sources.text.numbers import Decimal, decimal_mark, number_fault, parse_number

# Text takes far more memory than the numbers in it, so batches are small.
_BATCH_VALUES = 2**16
_MIN_BATCH_ROWS = 64
# An unfinished row, or a few closing lines of text.
_MAX_CLOSING_ROWS = 3
# Such as #N/A or #DIV/0!, which start a row of samples and not a comment.
_SPREADSHEET_ERROR = re.compile(r"#(N/A|NV|[A-Z/0]+[!?])")
_CLOCK = re.compile(r"\[?(?:(\d+):)?(\d+):(\d+(?:\.\d*)?)\]?")
# LabChart puts a comment after its row, with `#*` or a channel's number before it.
_COMMENT = re.compile(r'(?:[\t;,|]"?#(?:\*|\d+)| #\*)(?= |$)')

_Line = tuple[int, str]


def parse_clock(cell: str) -> float:
    """Seconds, from "12:30:05.250", "0:05.250" or an ISO date and time."""
    text = cell.strip(" '").replace(",", ".")
    if found := _CLOCK.fullmatch(text):
        return int(found[1] or 0) * 3600 + int(found[2]) * 60 + float(found[3])
    if ":" not in text:
        raise ValueError
    moment = datetime.fromisoformat(text)
    return moment.replace(tzinfo=moment.tzinfo or UTC).timestamp()


def is_blank(line: str) -> bool:
    return not line.strip(PADDING) or (line[0] == "#" and not _SPREADSHEET_ERROR.match(line))


def split_comment(line: str) -> tuple[str, list[str]]:
    """A row without its comments, and those."""
    if "#" not in line:
        return line, []
    row, *comments = _COMMENT.split(line)
    return (f"{row}\n", [text.strip(PADDING) for text in comments]) if comments else (line, [])


@dataclass(frozen=True)
class NumberRows:
    path: Path
    encoding: str
    # Lines before the first row of numbers.
    skip: int
    delimiter: str | None
    width: int
    # None: each batch shows its own.
    decimal: Decimal = None
    # Columns that hold clock times, which are read as seconds, and columns not to read.
    clocks: frozenset[int] = frozenset()
    ignored: frozenset[int] = frozenset()
    # Header lines, which recur where files were joined.
    headings: frozenset[str] = frozenset()
    # The part of the file that is meant; `skip` counts from its start.
    place: Place = START
    last_line: int | None = None

    def cells(self, line: str) -> list[str]:
        return split_cells(split_comment(line)[0], self.delimiter)

    def only(self, columns: Iterable[int]) -> Self:
        """With these columns read as numbers, and no others."""
        return replace(self, ignored=frozenset(range(self.width)) - {*columns}, clocks=frozenset())

    def scan(self, notes: list[str], comments: list[Mark] | None = None) -> Iterator[Floats]:
        """Every row, as (rows, width). What is passed over is added to `notes` at the end."""
        lines, size = self._lines(comments), self._batch_rows
        batch = list(islice(lines, size + _MAX_CLOSING_ROWS))
        count, first = 0, batch[0][0] if batch else 0
        while more := list(islice(lines, size)):
            yield self._parse(batch[:size])
            count, batch = count + size, batch[size:] + more
        for _ in range(min(_MAX_CLOSING_ROWS, len(batch) - 1)):
            try:
                self._row(batch[-1], ".")
                break
            except InputError:
                notes.append(f"Line {batch.pop()[0]}, at the end, is no whole row and is left out.")
        if batch:
            yield self._parse(batch)
            if empty := batch[-1][0] - first + 1 - count - len(batch):
                notes.append(f"{empty} lines without numbers among the samples are passed over.")

    def read(self, first: int, stop: int) -> Generator[Floats, None, None]:
        lines = islice(self._lines(), first, stop)
        while batch := list(islice(lines, self._batch_rows)):
            yield self._parse(batch)

    def blocks(self, columns: Sequence[int], n_samples: int) -> Blocks:
        return lambda first: (Chunk(values[:, columns]) for values in self.read(first, n_samples))

    @property
    def _batch_rows(self) -> int:
        return max(_MIN_BATCH_ROWS, _BATCH_VALUES // self.width)

    def _lines(self, comments: list[Mark] | None = None) -> Iterator[_Line]:
        before, count = self.place.lines, 0
        numbered = enumerate(read_lines(self.path, self.encoding, self.place), before + 1)
        for number, line in islice(numbered, self.skip, self.last_line and self.last_line - before):
            # In a single column, a pair of quotes is how a missing value is written.
            if (not is_blank(line) or line == '""\n') and line not in self.headings:
                row, texts = split_comment(line)
                if texts and comments is not None:
                    comments += [(count, Annotation(text, "note")) for text in texts if text]
                count += 1
                yield number, row

    def _parse(self, batch: list[_Line]) -> Floats:
        try:
            return self._parse_plain([line for _, line in batch])
        except ValueError:
            decimal = self.decimal or decimal_mark(
                (cell for _, line in batch for cell in split_cells(line, self.delimiter)),
                self.delimiter,
            )
            return np.array([self._row(line, decimal) for line in batch])

    def _parse_plain(self, lines: list[str]) -> Floats:
        """The quick way, for whole rows of plainly written numbers."""
        if self.decimal == ",":
            if self.delimiter == "," or any("." in line for line in lines):
                raise ValueError
            lines = [line.replace(",", ".") for line in lines]
        converters: dict[int | str, Callable[[str], float]] = {
            **dict.fromkeys(self.ignored, lambda _: math.nan),
            **dict.fromkeys(self.clocks, parse_clock),
        }
        values = np.loadtxt(
            lines,
            delimiter=self.delimiter,
            comments=None,
            quotechar='"',
            converters=converters,
            ndmin=2,
        )
        if values.shape != (len(lines), self.width):
            raise ValueError
        return values

    def _row(self, line: _Line, decimal: Decimal) -> list[float]:
        # Cells are never quoted in errors: a stray header line may name the patient.
        place, cells = f"{self.path.name}, line {line[0]}", split_cells(line[1], self.delimiter)
        needed = max(set(range(self.width)) - self.ignored) + 1
        if len(cells) < needed or any(cells[self.width :]):
            raise InputError(
                f"{place} has {len(cells)} cells where others have {self.width}. "
                "Give every row one cell per column."
            )
        values = [math.nan] * self.width
        for column, cell in enumerate(cells[:needed]):
            try:
                if column in self.clocks:
                    values[column] = parse_clock(cell)
                elif column not in self.ignored:
                    values[column] = parse_number(cell, decimal)
            except ValueError as error:
                raise InputError(f"{place}, column {column + 1} {number_fault(error)}") from None
        return values
