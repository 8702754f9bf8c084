"""Montage files: a table with a row per electrode or range of them, or `.pts` geometry."""

import csv
import math
import re
from pathlib import Path
from typing import Literal

from torsoscope.core.errors import InputError, as_path
from torsoscope.core.montage import ECG12_ELECTRODES, Electrode, Montage
from torsoscope.sources.channels.stream_xml import MAX_CHANNELS
from torsoscope.sources.text.lines import find_encoding, read_lines
from torsoscope.sources.text.numbers import parse_number
from torsoscope.sources.text.table import Row, Table, read_table, safe_cell

Position = tuple[float, float, float]

COLUMNS = ("label", "x", "y", "z", "side", "group", "region", "ecg12")
_MM_PER_SUFFIX = {"": 1.0, "_mm": 1.0, "_cm": 10.0, "_m": 1000.0}
_KNOWN_COLUMNS = {*COLUMNS, "pts", *(axis + suffix for axis in "xyz" for suffix in _MM_PER_SUFFIX)}
_SIDES: dict[str, Literal["left", "right", ""]] = {
    "": "",
    **dict.fromkeys(("left", "l", "lv"), "left"),
    **dict.fromkeys(("right", "r", "rv"), "right"),
}
# Two dots, because "CS 1-2" is one bipolar channel and spreadsheets turn "1-12" into a date.
_RANGE = re.compile(r"(.*?)(\d{1,6})\s*(?:\.\.\.?|…)\s*(?:\1)?(\d{1,6})", re.IGNORECASE)
_DASHED_RANGE = re.compile(r"()(\d{1,6})\s*[-–]\s*(\d{1,6})")


def read_montage(path: str | Path) -> Montage:
    path = as_path(path, "a montage file")
    if path.suffix.lower() == ".pts":
        points = enumerate(_read_points(path), 1)
        return Montage(tuple(Electrode(str(number), at) for number, at in points), path.name)
    table = read_table(path, required=("label",))
    if len(table.header) > 1 and len(_KNOWN_COLUMNS.intersection(table.header)) == 1:
        raise InputError(f"{path.name} has no column that is used. Use {', '.join(COLUMNS)}, pts.")
    electrodes: dict[str, Electrode] = {}
    roles: set[str] = set()
    for row in table.rows:
        if {cell.strip("()[]") for cell in row.cells.values()} <= {"", "-", "mm"}:
            continue
        for electrode in _electrodes(table, row):
            if electrode.label.casefold() in electrodes:
                raise table.error(row, f"{electrode.label!r} is listed twice. Keep one row.")
            if electrode.ecg12 and electrode.ecg12 in roles:
                raise table.error(row, f"a second electrode is {electrode.ecg12}. Keep one.")
            roles.add(electrode.ecg12)
            electrodes[electrode.label.casefold()] = electrode
        if len(electrodes) > MAX_CHANNELS:
            raise table.error(row, f"over {MAX_CHANNELS} electrodes. Check the ranges.")
    if not electrodes:
        raise InputError(f"{path.name} lists no electrodes. Add a row for each under the header.")
    # The name is what the user is shown of a montage, so any assumption goes there.
    return Montage(tuple(electrodes.values()), " ".join(table.notes) or path.name)


def write_montage(path: str | Path, montage: Montage) -> None:
    with Path(path).open("w", encoding="utf-8", newline="") as file:
        writer = csv.writer(file, lineterminator="\n")
        writer.writerow(COLUMNS)
        for electrode in montage.electrodes:
            position = electrode.position_mm or ("", "", "")
            texts = (electrode.side, electrode.group, electrode.region, electrode.ecg12)
            writer.writerow([safe_cell(electrode.label), *position, *map(safe_cell, texts)])


def _electrodes(table: Table, row: Row) -> list[Electrode]:
    labels = _labels(table, row)
    side = _SIDES.get(row["side"].casefold())
    if side is None:
        raise table.error(row, f"side {row['side']!r} is unknown. Use left, right or nothing.")
    role = row["ecg12"].upper()
    if role and role not in ECG12_ELECTRODES:
        choices = ", ".join(ECG12_ELECTRODES)
        raise table.error(row, f"ecg12 {row['ecg12']!r} is unknown. Use one of {choices}.")
    return [
        Electrode(label, position, side, row["group"].lower(), row["region"], role)
        for label, position in zip(labels, _positions(table, row, len(labels)), strict=True)
    ]


def _labels(table: Table, row: Row) -> list[str]:
    label = row["label"]
    if not label:
        raise table.error(row, "the label is empty. Name the channel, or remove the row.")
    span = _RANGE.fullmatch(label)
    # Between two bare numbers that are not neighbours, a dash cannot mean a bipolar pair.
    if (dashed := _DASHED_RANGE.fullmatch(label)) and int(dashed[3]) - int(dashed[2]) > 1:
        span = dashed
    if span is None:
        return [label]
    prefix, first, last = span.groups()
    if not 0 <= int(last) - int(first) < MAX_CHANNELS:
        raise table.error(row, f"{label!r} is no usable range. Write it as A1..A32 or 1..192.")
    return [f"{prefix}{number:0{len(first)}}" for number in range(int(first), int(last) + 1)]


def _positions(table: Table, row: Row, count: int) -> list[Position | None]:
    x, y, z = (_coordinate(table, row, axis) for axis in "xyz")
    if x is not None and y is not None and z is not None:
        if count > 1 or row["pts"]:
            raise table.error(row, "x, y and z place one electrode. For a range, use only pts.")
        return [(x, y, z)]
    if (x, y, z) != (None, None, None):
        raise table.error(row, "the position is incomplete. Give x, y and z, or none of them.")
    if not row["pts"]:
        return [None] * count
    points = _read_points(table.path.parent / row["pts"].replace("\\", "/"))
    if len(points) != count:
        counts = f"{row['pts']} has {len(points)} points for {count} labels"
        raise table.error(row, f"{counts}. Make the range as long as the file.")
    return list(points)


def _coordinate(table: Table, row: Row, axis: str) -> float | None:
    for suffix, mm in _MM_PER_SUFFIX.items():
        if (value := table.number(row, axis + suffix)) is not None:
            return value * mm
    return None


def _read_points(path: Path) -> list[Position]:
    """Three numbers a line, in mm; a fourth, map3d's group number, is passed over."""
    points = []
    for number, line in enumerate(read_lines(path, find_encoding(path, [])), 1):
        cells = line.partition("#")[0].replace(";", " ").split()
        if not cells:
            continue
        if len(cells) == 1:
            cells = cells[0].split(",")
        try:
            x, y, z = (parse_number(cell.rstrip(",").replace(",", ".")) for cell in cells[:3])
        except ValueError:
            x = y = z = math.nan
        if len(cells) > 4 or not math.isfinite(x + y + z):
            raise InputError(f"{path.name}, line {number} is no point. Give x, y and z in mm.")
        points.append((x, y, z))
        if len(points) > MAX_CHANNELS:
            break
    if not 0 < len(points) <= MAX_CHANNELS:
        raise InputError(f"{path.name} needs 1 to {MAX_CHANNELS} points. Give one per electrode.")
    return points
