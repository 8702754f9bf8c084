"""Small tables with a header, as people save them: montages, labels and study sheets."""

import csv
import math
import re
from collections import Counter
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from torsoscope.core.errors import InputError
from torsoscope.sources.text import workbook
from torsoscope.sources.text.lines import DELIMITERS, find_encoding, read_lines
from torsoscope.sources.text.numbers import Decimal, decimal_mark, number_fault, parse_number

# A table is held in memory, at many times its size.
MAX_TABLE_BYTES = 2**26
_MAX_TITLE_ROWS = 100
# Spreadsheets take a cell that starts so for a formula, unless an apostrophe comes first.
_FORMULA_STARTS = ("=", "+", "-", "@")
_SUMMARY = re.compile(
    r"((grand |sub)?totals?|sum(me)?|gesamt|mean|average|count)\b[\s:=]*(\(?\d*\)?|\d+ \w+)",
    re.IGNORECASE,
)

_Cells = tuple[int, list[str]]


@dataclass(frozen=True)
class Row:
    line: int
    cells: dict[str, str]

    def __getitem__(self, column: str) -> str:
        """The cell's text; empty also if the table has no such column."""
        return self.cells.get(column, "")


@dataclass(frozen=True)
class Table:
    path: Path
    # As given by `column_name`.
    header: tuple[str, ...]
    rows: tuple[Row, ...]
    decimal: Decimal
    # Assumptions to show to the user.
    notes: tuple[str, ...]

    def number(self, row: Row, column: str) -> float | None:
        """A finite number, or None for an empty or NA cell."""
        try:
            value = parse_number(row[column], self.decimal)
        except ValueError as error:
            raise self.error(row, f"{column} {row[column]!r} {number_fault(error)}") from error
        if math.isinf(value):
            raise self.error(row, f"{column} is infinite. Correct it, or leave the cell empty.")
        return None if math.isnan(value) else value

    def error(self, row: Row, message: str) -> InputError:
        return InputError(f"{self.path.name}, line {row.line}: {message}")


def column_name(text: str) -> str:
    """Lower case, with an underscore for each run of anything but letters and digits."""
    return re.sub(r"[\W_]+", "_", text.casefold()).strip("_")


def safe_cell(text: str) -> str:
    """Text that no spreadsheet takes for a formula; `read_table` undoes it."""
    return f"'{text}" if text.lstrip("'").startswith(_FORMULA_STARTS) else text


def read_table(path: str | Path, required: Sequence[str] = ()) -> Table:
    """Read CSV, TSV or a workbook. The header is the first row with all the `required` names.

    Title rows, empty rows, comment lines and repeats of the header are passed over.
    """
    path = Path(path)
    notes: list[str] = []
    lines, delimiter, (header_line, titles) = _read_lines(path, required, notes)
    names = [column_name(title) for title in titles]
    if repeated := [name for name, count in Counter(names).items() if name and count > 1]:
        raise InputError(f"{path.name} has two columns named {repeated[0]!r}. Rename one.")
    rows = []
    # A quote that is never closed swallows all later lines, this one too.
    *body, (last_line, last) = _split(path, [*lines, "\n", "end"], delimiter, header_line)
    if last != ["end"]:
        raise InputError(f"{path.name}, line {last_line}: a quote is never closed. Close it.")
    for line, cells in body:
        if _is_comment(cells) or [column_name(cell) for cell in cells] == names:
            continue
        if any(cells[len(names) :]):
            raise InputError(
                f"{path.name}, line {line}: {len(cells)} cells under {len(names)} column names. "
                "Put cells that hold the separator in quotes, and use decimal points."
            )
        named = zip(names, map(_unguarded, cells), strict=False)
        rows.append(Row(line, {name: cell for name, cell in named if name}))
    while rows and _SUMMARY.fullmatch(next(filter(None, rows[-1].cells.values()), "")):
        notes.append(f"Line {rows.pop().line} of {path.name} is a total, and is left out.")
    decimal = decimal_mark((cell for row in rows for cell in row.cells.values()), delimiter)
    return Table(path, tuple(filter(None, names)), tuple(rows), decimal, tuple(notes))


def _read_lines(
    path: Path, required: Sequence[str], notes: list[str]
) -> tuple[list[str], str | None, _Cells]:
    """The lines, their delimiter and the header; of a workbook, the first sheet that has one."""
    if path.suffix.lower() in workbook.ENDINGS and path.is_file():
        sheets = list(workbook.sheet_lines(path, MAX_TABLE_BYTES))
        for name, lines in sheets[:-1]:
            with suppress(InputError):
                found = _find_header(path, lines[:_MAX_TITLE_ROWS], required)
                notes.append(f"Of {path.name}, the sheet {name!r} is read.")
                return lines, *found
        lines = sheets[-1][1] if sheets else []
    else:
        encoding = find_encoding(path, notes)
        if path.stat().st_size > MAX_TABLE_BYTES:
            raise InputError(
                f"{path.name} is over {MAX_TABLE_BYTES >> 20} MB. Is it the right file?"
            )
        lines = list(read_lines(path, encoding))
    return lines, *_find_header(path, lines[:_MAX_TITLE_ROWS], required)


def _split(path: Path, lines: list[str], delimiter: str | None, skip: int = 0) -> list[_Cells]:
    """(line number, cells) of the rows that are not empty."""
    texts = lines[skip:] if delimiter else [line.strip() for line in lines[skip:]]
    reader = csv.reader(texts, delimiter=delimiter or " ", skipinitialspace=True)
    rows, line = [], skip + 1
    try:
        for cells in reader:
            if any(cell.strip() for cell in cells):
                rows.append((line, [cell.strip() for cell in cells]))
            line = skip + reader.line_num + 1
    except csv.Error as error:
        raise InputError(f"{path.name}, line {line}: {error}. Check its quotes.") from error
    return rows


def _find_header(
    path: Path, lines: list[str], required: Sequence[str]
) -> tuple[str | None, _Cells]:
    """Of the rows that could be the header, the one whose width most rows below it share."""
    wanted = {column_name(name) for name in required}
    candidates = []
    for delimiter in DELIMITERS:
        rows = _split(path, lines, delimiter)
        for number, (line, cells) in enumerate(rows):
            names = {column_name(cell) for cell in cells} - {""}
            below = [row for _, row in rows[number + 1 :] if not _is_comment(row)]
            # A title fills fewer cells than the rows below it.
            filled = sorted(sum(map(bool, row)) for row in below) or [1]
            plausible = 2 * len(names) > filled[len(filled) // 2] and not _is_comment(cells)
            if wanted <= names and (wanted or plausible):
                alike = sum(len(row) == len(cells) for row in below)
                split = len(names) > 1 and (delimiter is not None or alike == len(below))
                rank = (split and (alike > 0 or not below), split, alike, -line)
                candidates.append((rank, delimiter, (line, cells)))
    if not candidates:
        lacking = f"no header row naming {', '.join(required)}" if required else "no rows"
        raise InputError(f"{path.name} has {lacking}. Put the column names above the values.")
    return max(candidates, key=lambda candidate: candidate[0])[1:]


def _is_comment(cells: list[str]) -> bool:
    return cells[0].startswith("# ") or (cells[0].startswith("#") and not any(cells[1:]))


def _unguarded(cell: str) -> str:
    return cell[1:] if cell[:1] == "'" and cell.lstrip("'").startswith(_FORMULA_STARTS) else cell
