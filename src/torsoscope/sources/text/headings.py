"""Labels, units and rate from the lines above a table of samples. Titles are never passed on."""

import re
from dataclasses import dataclass, replace

import numpy as np

from torsoscope.core.errors import InputError
from torsoscope.core.units import mv_per_unit
from torsoscope.sources.text.lines import DELIMITERS, split_cells
from torsoscope.sources.text.numbers import MISSING, parse_rate
from torsoscope.sources.text.rows import NumberRows
from torsoscope.sources.text.time_column import names_time, seconds_per_unit

_BRACKETED = re.compile(r"(.*?)\s*[(\[（]([^()\[\]]*)[)\]）]")
_SUFFIXED = re.compile(r"(.+?)(?: in |\s*[_/ ]\s*)([^\W\d_]+)")
_RATE_TITLE = re.compile(
    r"\b(?:fs|sampl\w*[ _]?(?:rate|freq\w*))\W*(?:hz\W+)?(\d[\d.]*(?:,\d+)? *(?:k?hz)?)",
    re.IGNORECASE,
)
# With as many cells as there are columns, such a title could pass for labels.
_TITLE = re.compile(r"\b(patient|subject|name|surname|born|dob|date of birth)\b|: ", re.IGNORECASE)
_OTHER_UNITS = ("mmhg", "kpa", "%", "bpm", "ohm", "ma", "°c")
# A first row of so many consecutive integers numbers the channels.
_MIN_NUMBERED = 4


@dataclass(frozen=True)
class Headings:
    labels: list[str]
    units: list[str]
    fs: float | None


def read_headings(rows: NumberRows, head: list[str]) -> tuple[NumberRows, Headings]:
    """What `head` says above the numbers, and `rows` made to pass over those lines."""
    if _numbers_channels(rows, head):
        rows = replace(rows, skip=rows.skip + 1)
    above = [line for line in head[: rows.skip] if re.search(r"\w", line)]
    fs = stated_rate(above)
    rows = replace(rows, headings=frozenset(above))
    units = labels = [""] * rows.width
    cells = _cells(rows, above.pop()) if above else None
    if cells and 2 * sum(map(_is_unit, cells)) > sum(cell not in MISSING for cell in cells):
        units = [cell.strip("()[]") for cell in cells]
        cells = _cells(rows, above.pop()) if above else None
    split = [_split_unit(cell) for cell in cells or labels]
    return rows, Headings(
        [label for label, _ in split],
        [own or unit for (_, own), unit in zip(split, units, strict=True)],
        fs,
    )


def stated_rate(titles: list[str]) -> float | None:
    rates = (parse_rate(found[1]) for line in titles if (found := _RATE_TITLE.search(line)))
    return next(filter(None, rates), None)


def _numbers_channels(rows: NumberRows, head: list[str]) -> bool:
    cells = split_cells(head[rows.skip], rows.delimiter)
    numbers = [cell for cell in cells if cell]
    return len(numbers) >= _MIN_NUMBERED and any(
        numbers == [str(first + step) for step in range(len(numbers))] for first in (0, 1)
    )


def _cells(rows: NumberRows, line: str) -> list[str] | None:
    """A cell per column, or None if the line is a title."""
    line = re.sub(r"^[#%] ?(?=[^,;\t])", "", line)
    own = split_cells(line, rows.delimiter)
    heads_samples = any(names_time(cell) or _split_unit(cell)[1] for cell in own)
    if (_TITLE.search(line) and not heads_samples) or _RATE_TITLE.search(line):
        return None
    ways = [own, *(split_cells(line, other) for other in DELIMITERS[:-1])]
    if rows.delimiter is None:
        ways += [re.split(r"\s{2,}", line.strip()), re.split(r"\s+(?![\s(\[])", line.strip())]
    for cells in ways:
        filled = sum(map(bool, cells))
        if len(cells) >= rows.width and not any(cells[rows.width :]):
            # A spreadsheet pads a title with empty cells.
            padded = filled == 1 and rows.width > 1 and cells[0]
            return None if padded else [cell.strip("'") for cell in cells[: rows.width]]
    if rows.delimiter and len(own) == rows.width - 1 > 1:
        return _one_short(rows, own)
    if rows.delimiter and len(own) > 1 and rows.width / 2 <= len(own) <= 2 * rows.width:
        raise _mismatch(rows, len(own))
    return None


def _one_short(rows: NumberRows, cells: list[str]) -> list[str]:
    """Rows may end in a delimiter that the header lacks, or start with R's row numbers."""
    values = next(rows.read(0, _MIN_NUMBERED))
    if np.isnan(values[:, -1]).all():
        return [*cells, ""]
    if (np.diff(values[:, 0]) == 1).all():
        return ["", *cells]
    raise _mismatch(rows, len(cells))


def _mismatch(rows: NumberRows, count: int) -> InputError:
    return InputError(
        f"{rows.path.name} has {count} names above rows of {rows.width} cells. "
        "Name every column; with decimal commas, part the columns by semicolons."
    )


def _is_unit(text: str) -> bool:
    unit = text.strip("()[]")
    return bool(mv_per_unit(unit) or seconds_per_unit(unit) or unit.lower() in _OTHER_UNITS)


def _split_unit(cell: str) -> tuple[str, str]:
    """("II", "mV") from "II (mV)", "II [mV]", "II_mV" or "II in mV"."""
    found = _BRACKETED.fullmatch(cell) or _SUFFIXED.fullmatch(cell)
    # "Lead V" is a chest lead, not a lead in volts.
    if found and _is_unit(found[2]) and not cell.lower().endswith(" v"):
        return found[1], found[2]
    return cell, ""
