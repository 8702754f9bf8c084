"""One beat's rows of beat_leads.csv, found by bisection: the file may have millions."""

import csv
from bisect import bisect_left
from pathlib import Path
from typing import BinaryIO

from torsoscope.core.results import Row
from torsoscope.runs.reader import value_of_cell

# Beyond any beat's number.
_END = 2**62


def lead_rows(folder: Path, beat: int) -> dict[str, Row]:
    """By lead; empty if the run has no such table, or it does not hold that beat."""
    rows = []
    try:
        with (folder / "beat_leads.csv").open("rb") as file:
            header = next(csv.reader([file.readline().decode("utf-8-sig")]))
            offsets = range(file.tell() - 1, file.seek(0, 2))
            place = bisect_left(offsets, beat, key=lambda offset: _number_after(file, offset))
            file.seek(offsets.start + place)
            file.readline()
            for cells in csv.reader(line.decode() for line in file):
                if cells[:1] != [str(beat)] or len(cells) != len(header):
                    break
                rows.append({c: value_of_cell(c, x) for c, x in zip(header, cells, strict=True)})
    except (OSError, ValueError, csv.Error):
        return {}
    return {str(row["lead"]): row for row in rows}


def _number_after(file: BinaryIO, offset: int) -> int:
    """Of the first row that starts after `offset`."""
    file.seek(offset)
    file.readline()
    number, comma, _ = file.readline().partition(b",")
    return int(number) if comma else _END
