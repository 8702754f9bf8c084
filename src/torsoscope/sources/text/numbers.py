"""Numbers as people and spreadsheets spell them."""

import math
import re
from collections.abc import Iterable
from typing import Literal

# None: the file does not show whether "1,234" is about one or about a thousand.
Decimal = Literal[".", ","] | None

MISSING = frozenset((
    "", "nan", "-nan", "na", "n/a", "#n/a", "#nv", "null", "none", "-", "--", "–", "—", "?", ".",
    # LabChart's words for a railed sample, and NaN as older Windows programs print it.
    "out of range", "1.#qnan", "-1.#qnan", "1.#ind", "-1.#ind", "-nan(ind)",
))  # fmt: skip
_GROUPING = re.compile(r"(?<=\d)[ '’\u202f\u2009](?=\d{3}(?!\d))")
_EITHER = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")
_WITH_POINT = re.compile(r"[+-]?(\d*|[1-9]\d{0,2}(,\d{3})+)(\.\d*)?([eE][+-]?\d+)?")
_WITH_COMMA = re.compile(r"[+-]?(\d*|[1-9]\d{0,2}(\.\d{3})+)(,\d*)?([eE][+-]?\d+)?")
_INFINITY = re.compile(r"[+-]?inf(inity)?", re.IGNORECASE)
_RATE = re.compile(r"(\d[\d.,]*(?:e\+?\d+)?) *(k?hz|sps|(?:points|samples)/s\w*|)", re.IGNORECASE)


class AmbiguousNumberError(ValueError):
    """Its comma or point may be a decimal mark or may group thousands."""


def _plain(cell: str) -> str:
    return _GROUPING.sub("", cell.strip().strip("'").replace("−", "-"))


def parse_number(cell: str, decimal: Decimal = ".") -> float:
    """The cell's value, NaN if it is marked missing. Raises ValueError if it is no number."""
    text = _plain(cell)
    if text.lower() in MISSING:
        return math.nan
    if _EITHER.fullmatch(text):
        if decimal is None:
            raise AmbiguousNumberError
        with_comma = decimal == ","
    elif _WITH_POINT.fullmatch(text) or _INFINITY.fullmatch(text):
        with_comma = False
    elif _WITH_COMMA.fullmatch(text):
        with_comma = True
    else:
        raise ValueError
    return float(text.replace(".", "").replace(",", ".") if with_comma else text.replace(",", ""))


def header_number(text: str) -> float:
    """A number that a program wrote, so that a comma is its decimal mark. NaN if it is none."""
    try:
        return float(text.replace(",", "."))
    except ValueError:
        return math.nan


def is_number(cell: str) -> bool:
    try:
        return not math.isnan(parse_number(cell))
    except ValueError:
        return False


def decimal_mark(cells: Iterable[str], delimiter: str | None) -> Decimal:
    """The decimal mark that the cells with only one possible reading show."""
    shown, doubtful = set(), set()
    for text in map(_plain, cells):
        marks = {mark for mark in ".," if mark in text}
        if marks and _EITHER.fullmatch(text):
            doubtful |= marks
        elif marks and is_number(text):
            shown.add("." if _WITH_POINT.fullmatch(text) else ",")
    if not shown:
        # Semicolons are what spreadsheets use where the comma is the decimal mark.
        if doubtful == {","} and delimiter == ";":
            return ","
        return None if "," in doubtful else "."
    return None if len(shown) > 1 else "," if "," in shown else "."


def number_fault(error: ValueError) -> str:
    """The end of a message about a cell that `parse_number` refused."""
    if isinstance(error, AmbiguousNumberError):
        return "may have a decimal mark or a thousands separator. Use only decimal points."
    return "is not a number. Correct it, or leave the cell empty."


def parse_rate(text: str) -> float | None:
    """Hz from text such as "1000", "2 kHz" or "977 points/second"; None if it is no rate."""
    found = _RATE.fullmatch(text.strip())
    if found is None:
        return None
    try:
        # "1,000 Hz" and "2.048" have two readings; "2.048 kHz" has one.
        kilo = found[2].lower() == "khz"
        number = found[1].replace(",", ".") if kilo else found[1]
        return parse_number(number, "." if kilo else None) * (1000 if kilo else 1)
    except ValueError:
        return None
