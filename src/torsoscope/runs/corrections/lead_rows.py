"""beat_leads.csv, which may have millions of rows, and so is read a beat at a time."""

import csv
import io
import re
from collections.abc import Callable, Iterator, Mapping
from pathlib import Path
from typing import BinaryIO

from torsoscope.runs.corrections.amending import REJECTED
from torsoscope.runs.corrections.merging import Match, Merger
from torsoscope.runs.corrections.text_table import CORRECTED, Cells, Table
from torsoscope.runs.writer import csv_bytes

FILE = "beat_leads.csv"
_BLOCK_BYTES = 2**22
# Successive lines that start with the same number.
_BEAT = re.compile(rb"(\d+),[^\n]*+\n(?:\1,[^\n]*+\n)*+")
# Changes one beat's rows in place.
Edit = Callable[[Table], None]


def rewrite(source: Path, target: Path, edits: Mapping[str, Edit]) -> None:
    """From one folder into another. `edits` are by beat number, which may be a new one."""
    waiting = dict(edits)
    with (source / FILE).open("rb") as file, (target / FILE).open("wb") as out:
        header = _parse(file.readline().removeprefix(b"\xef\xbb\xbf"))[0]
        out.write(csv_bytes([[*(c for c in header if c != CORRECTED), CORRECTED]]))
        for number, text in _beats(file):
            if CORRECTED not in header:
                text = text.replace(b"\r", b"").replace(b"\n", b",\r\n")
            if edit := waiting.pop(number, None):
                text = _edited(Table("beat_leads", header, _parse(text)), edit)
            out.write(text)
        for edit in waiting.values():
            out.write(_edited(Table("beat_leads", header), edit))


def drop(rows: Table) -> None:
    rows.rows = []


def reject(rows: Table) -> None:
    blank = {column: None for column in rows.columns if column not in ("beat", "lead")}
    for row in rows.rows:
        rows.put(row, blank | {"reason": REJECTED}, "beat")


class Analysed:
    """The beat_leads.csv of a span that was analysed again."""

    def __init__(self, folder: Path) -> None:
        self._path = folder / FILE
        self._places: dict[str, tuple[int, int]] = {}
        with self._path.open("rb") as file:
            self._header = _parse(file.readline())[0]
            start = file.tell()
            for number, text in _beats(file):
                self._places[number] = start, len(text)
                start += len(text)

    def rows(self, beat: Cells | None) -> Table:
        start, length = self._places.get(beat[0], (0, 0)) if beat else (0, 0)
        with self._path.open("rb") as file:
            file.seek(start)
            rows = [[*cells, ""] for cells in _parse(file.read(length))]
        return Table("beat_leads", self._header, rows)


def merging(beat: Match, plain: Analysed | None, amended: Analysed, by: str) -> Edit:
    def by_lead(rows: Table | None) -> dict[str, Cells]:
        return {rows.cell(row, "lead"): row for row in rows.rows} if rows else {}

    def edit(rows: Table) -> None:
        new = amended.rows(beat.amended)
        old = plain.rows(beat.plain) if plain else None
        own, olds, merger = by_lead(rows), by_lead(old), Merger(rows, old, new, by)
        for lead, cells in by_lead(new).items():
            if lead in own:
                merger.enter(Match(own[lead], olds.get(lead), cells))
            else:
                measured = [new.cell(cells, column) for column in list(rows.columns)[1:]]
                rows.rows.append([beat.row[0], *measured, by])

    return edit if beat.amended else drop


def _beats(file: BinaryIO) -> Iterator[tuple[str, bytes]]:
    """Each beat's number and lines, without the half row that a killed run may end in."""
    rest = b""
    while block := file.read(_BLOCK_BYTES):
        block, done = rest + block, 0
        for beat in list(_BEAT.finditer(block))[:-1]:  # the last may go on in the next block
            yield beat[1].decode(), block[done : beat.end()]
            done = beat.end()
        rest = block[done:]
    if beat_left := _BEAT.match(rest):
        yield beat_left[1].decode(), beat_left[0]


def _edited(rows: Table, edit: Edit) -> bytes:
    edit(rows)
    return csv_bytes(rows.rows)


def _parse(text: bytes) -> list[Cells]:
    return list(csv.reader(io.StringIO(text.decode(), newline="")))
