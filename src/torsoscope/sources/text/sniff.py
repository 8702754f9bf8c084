"""Work out, from a text file's first lines, where its numbers start and how they are written."""

import re
from collections import Counter
from dataclasses import replace
from itertools import islice
from pathlib import Path

from torsoscope.core.errors import InputError
from torsoscope.sources.text.rows import NumberRows, is_blank, parse_clock
from torsoscope.sources.text_lines import DELIMITERS, read_lines, split_cells
from torsoscope.sources.text_numbers import MISSING, decimal_mark, is_number

MAX_COLUMNS = 4096
_HEAD_LINES = 300
_HEAD_CHARS = 2**22
# The layout is judged on this many rows, the last of the head, which lie below any title.
_JUDGED_ROWS = 40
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
    judged = [line for line in head if not is_blank(line) and re.search(r"\d", line)]
    judged = judged[-min(_JUDGED_ROWS, (len(judged) + 1) // 2) :]
    delimiter, rows = _best_split(judged)
    width = len(rows[0]) if rows else 0
    if width > MAX_COLUMNS:
        raise InputError(
            f"{path.name} has {width} columns. Save it with a row per sample, a column per channel."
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
    first = next((at for at, line in enumerate(head) if _is_data(line, delimiter, kinds)), None)
    if first is None:
        raise InputError(f"{path.name} holds no rows of numbers. Is it the right file?")
    cells = [cell for row in rows for cell, k in zip(row, kinds, strict=True) if k == "number"]
    decimal = decimal_mark(cells, delimiter) if any("," in cell for cell in cells) else None
    return replace(found, skip=skip + first, decimal=decimal)


def may_be_decimal_commas(rows: NumberRows, lines: list[str]) -> bool:
    """Whether two columns parted by a comma could as well be one, as in "0,125"."""
    filled = [line for line in lines if not is_blank(line)]
    return rows.delimiter == "," and all(map(_DECIMAL_COMMA_ROW.fullmatch, filled))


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


def _column_kind(cells: list[str]) -> str:
    kinds = Counter(kind for kind in map(_kind, cells) if kind != "missing")
    return kinds.most_common(1)[0][0] if kinds else "missing"


def _is_data(line: str, delimiter: str | None, kinds: list[str]) -> bool:
    """A row of the usual width that is mostly numbers, in the columns where numbers belong."""
    cells = split_cells(line, delimiter)
    if is_blank(line) or any(cells[len(kinds) :]):
        return False
    found = [
        _kind(cell) if cell else "empty"
        for cell, kind in zip(cells, kinds, strict=False)
        if kind in ("number", "clock")
    ]
    wanted = kinds.count("number") + kinds.count("clock")
    return (
        "number" in kinds
        and len(found) == wanted
        and "text" not in found
        and 2 * found.count("empty") <= wanted
    )
