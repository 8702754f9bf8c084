"""Lines and cells of a text file, whatever its encoding and line ends."""

import codecs
import csv
import locale
import re
from collections.abc import Callable, Generator
from pathlib import Path
from typing import NamedTuple

from torsoscope.core.errors import InputError

# In order of preference; None is any run of spaces.
DELIMITERS = ("\t", ";", ",", "|", None)
# What a spreadsheet leaves around a line's text, or in place of it.
PADDING = ' \t\n,;|"'
# Room for thousands of channels, while a file without line ends cannot fill the memory.
MAX_LINE_CHARS = 2**20
_SNIFF_BYTES = 2**22
_BOMS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_SPREADSHEET_MAGIC = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
# Byte-order marks of joined files, zero-width spaces, DOS's end of file, padding after a crash.
_INVISIBLE = re.compile("[\ufeff\u200b\x1a\0]")


class Place(NamedTuple):
    """Where in a file reading may go on: after so many lines."""

    lines: int = 0
    offset: int = 0


START = Place()


def find_encoding(path: Path, notes: list[str]) -> str:
    """A code page cannot be known from the bytes, so assuming one is added to `notes`."""
    try:
        with path.open("rb") as file:
            head = file.read(_SNIFF_BYTES)
    except (FileNotFoundError, IsADirectoryError) as error:
        raise InputError(f"{path} is not a file. Check the path.") from error
    if head.startswith(_SPREADSHEET_MAGIC):
        raise InputError(
            f"{path.name} is an archive, or a workbook that is not read. Save it as CSV."
        )
    for bom, encoding in _BOMS:
        if head.startswith(bom):
            return encoding
    head = head.rstrip(b"\0")
    if head.count(0) > len(head) / 20:
        even, odd = head[0::2].count(0), head[1::2].count(0)
        if max(even, odd) < len(head) / 4 or min(even, odd) > len(head) / 20:
            raise InputError(f"{path.name} is not a text file. Save it as CSV.")
        return "utf-16-be" if even > odd else "utf-16-le"
    text = head.decode(errors="replace")
    faults = text.count("\ufffd")
    # One stray byte does not outweigh accents that are valid UTF-8.
    if 2 * faults > len(text) - len(text.encode("ascii", "ignore")):
        # On Windows, this is the code page in which the user's own spreadsheet saves.
        own = codecs.lookup(locale.getencoding()).name
        encoding = "cp1252" if own in ("utf-8", "ascii") else own
        notes.append(f"{path.name} is not Unicode and was read as {encoding}; check its accents.")
        return encoding
    return "utf-8"


def read_lines(path: Path, encoding: str, start: Place = START) -> Generator[str, None, None]:
    """Each line, ending in a line feed unless it is an unfinished last one."""
    return (line for line, _ in numbered_lines(path, encoding, start))


def numbered_lines(
    path: Path, encoding: str, start: Place = START
) -> Generator[tuple[str, Callable[[], Place]], None, None]:
    """Each line, and a function that gives the place after it, which is slow to find."""
    with path.open(encoding=encoding, errors="replace") as file:
        file.seek(start.offset)
        count = start.lines

        def place() -> Place:
            return Place(count, file.tell())

        while line := file.readline(MAX_LINE_CHARS):
            count += 1
            if len(line) == MAX_LINE_CHARS:
                raise InputError(
                    f"{path.name} has a line of over {MAX_LINE_CHARS} characters. "
                    "Save it with one row per sample and one column per channel."
                )
            clean = line.isascii() and "\0" not in line and "\x1a" not in line
            yield line if clean else _INVISIBLE.sub("", line).replace("\u00a0", " "), place


def split_cells(line: str, delimiter: str | None) -> list[str]:
    """One line's cells, without their quotes and padding."""
    if '"' not in line:
        cells = line.split(delimiter)
    else:
        try:
            text = line if delimiter else line.strip()
            cells = next(csv.reader([text], delimiter=delimiter or " ", skipinitialspace=True))
        except csv.Error:
            cells = [line]
    return [cell.strip() for cell in cells]


def padded(cells: list[str], count: int) -> list[str]:
    """Exactly so many cells: cut off, or filled with empty ones."""
    return [*cells, *[""] * count][:count]
