"""Work out, from a text file's first lines, where its numbers start and how they are written."""

import re
from collections import Counter
from dataclasses import replace
from itertools import islice, pairwise
from pathlib import Path

import numpy as np

from torsoscope.core.errors import InputError
from torsoscope.core.units import mv_per_unit
from torsoscope.sources.text.lines import DELIMITERS, read_lines, split_cells
from torsoscope.sources.text.numbers import MISSING, decimal_mark, is_number
from torsoscope.sources.text.rows import NumberRows, is_blank, parse_clock, split_comment
from torsoscope.sources.text.time_column import counts_on, seconds_per_unit

MAX_COLUMNS = 4096
_HEAD_LINES = 300
_HEAD_CHARS = 2**22
# The layout is judged on this many rows, the last of the head, which lie below any title.
_JUDGED_ROWS = 40
_WITH_UNIT = re.compile(r"[+-]?[\d.,]+\s*(\D+)")
_DECIMAL_COMMA_ROW = re.compile(r"\s*[+-]?\d+(,\d+)?\s*")


def read_head(path: Path, encoding: str, skip: int = 0) -> list[str]:
    """The first lines after `skip`."""
    head, size = [], 0
    for line in islice(read_lines(path, encoding), skip, skip + _HEAD_LINES):
        head.append(line)
        size += len(line)
        if size > _HEAD_CHARS:
            break
    return head


def find_rows(path: Path, encoding: str, head: list[str], skip: int = 0) -> NumberRows:
    """The layout of the numbers in `head`, the file's lines after the first `skip`."""
    head = [split_comment(line)[0] for line in head]
    judged = [line for line in head if not is_blank(line) and re.search(r"\d", line)]
    judged = judged[-min(_JUDGED_ROWS, (len(judged) + 1) // 2) :]
    delimiter, rows = _best_split(judged)
    width = len(rows[0]) if rows else 0
    if width > MAX_COLUMNS:
        raise InputError(
            f"{path.name} has {width} columns, and the limit is {MAX_COLUMNS}. "
            "Save it with a row per sample, a column per channel."
        )
    kinds = [_column_kind([row[column] for row in rows]) for column in range(width)]
    found = NumberRows(
        path,
        encoding,
        skip,
        delimiter,
        width,
        clocks=frozenset(at for at, kind in enumerate(kinds) if kind == "clock"),
        ignored=frozenset(at for at, kind in enumerate(kinds) if kind == "text"),
    )
    for column in found.ignored:
        if all(_has_unit(row[column]) for row in rows):
            raise InputError(
                f"{path.name}, column {column + 1} has a unit in every cell. Move it to the header."
            )
    first = next((at for at, line in enumerate(head) if _is_data(line, delimiter, kinds)), None)
    if first is None:
        raise InputError(f"{path.name} holds no rows of numbers. Is it the right file?")
    cells = [cell for row in rows for cell, k in zip(row, kinds, strict=True) if k == "number"]
    decimal = decimal_mark(cells, delimiter) if any("," in cell for cell in cells) else None
    return replace(found, skip=skip + first, decimal=decimal)


def may_be_decimal_commas(rows: NumberRows, lines: list[str]) -> bool:
    """Whether two columns parted by a comma could as well be one, as in "0,125"."""
    filled = [line for line in lines if not is_blank(line)]
    if rows.delimiter != "," or not all(map(_DECIMAL_COMMA_ROW.fullmatch, filled)):
        return False
    return not counts_on(np.array([float(line.partition(",")[0]) for line in filled]))


def _best_split(lines: list[str]) -> tuple[str | None, list[list[str]]]:
    """The delimiter that leaves the least text unread, and the rows of the usual width."""
    best: tuple[float, str | None, list[list[str]]] = (-1.0, None, [])
    for delimiter in DELIMITERS if lines else ():
        rows = [split_cells(line, delimiter) for line in lines]
        width = Counter(map(len, rows)).most_common(1)[0][0]
        rows = [row for row in rows if len(row) == width]
        cells = [cell for row in rows for cell in row[:MAX_COLUMNS] if cell]
        share = sum(_kind(cell) != "text" for cell in cells) / max(1, len(cells))
        # A single column is what remains when nothing splits the rows into numbers.
        merit = share if width > 1 else min(share, 0.01)
        # Spaces also split the text of other columns, so they must do clearly better.
        if merit > best[0] and (delimiter or best[0] <= 0.01 or merit == 1):
            best = (merit, delimiter, rows)
    return best[1:]


def _kind(cell: str) -> str:
    if cell.lower() in MISSING:
        return "missing"
    if is_number(cell):
        return "number"
    try:
        parse_clock(cell)
    except ValueError:
        return "text"
    return "clock"


def _has_unit(cell: str) -> bool:
    found = _WITH_UNIT.fullmatch(cell)
    return bool(found and (mv_per_unit(found[1]) or seconds_per_unit(found[1])))


def _column_kind(cells: list[str]) -> str:
    kinds = Counter(kind for kind in map(_kind, cells) if kind != "missing")
    return kinds.most_common(1)[0][0] if kinds else "missing"


def _is_data(line: str, delimiter: str | None, kinds: list[str]) -> bool:
    """Whether it is a row of samples, even a faulty one, which must not pass for a title."""
    if is_blank(line) or "number" not in kinds:
        return False
    cells = split_cells(line, delimiter)
    judged = [c for c, kind in zip(cells, kinds, strict=False) if kind in ("number", "clock")]
    found = Counter(_kind(cell) for cell in judged if cell)
    numbers, wanted = found["number"] + found["clock"], kinds.count("number") + kinds.count("clock")
    if not found["text"]:
        # A title may be a lone number, such as a year.
        return (
            2 * found.total() > wanted
            or numbers > 1
            or (numbers == 1 and len(cells) == len(kinds) == 2)
        )
    fits = len(judged) == wanted and not any(cells[len(kinds) :])
    return fits and numbers > 1 and 2 * numbers >= wanted and not _are_channel_numbers(judged)


def _are_channel_numbers(cells: list[str]) -> bool:
    numbers = [cell for cell in cells if is_number(cell)]
    return all(map(str.isdecimal, numbers)) and all(int(a) < int(b) for a, b in pairwise(numbers))
