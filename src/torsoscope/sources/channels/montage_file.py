"""Montage files: a table with a row per electrode or range of them, or `.pts` geometry."""

import csv
import math
import re
import tempfile
from pathlib import Path, PureWindowsPath
from typing import Literal

from torsoscope.core.errors import InputError, as_path
from torsoscope.core.labels import MAX_CHANNELS, expand_range, near_miss
from torsoscope.core.montage import ECG12_ELECTRODES, Electrode, Montage
from torsoscope.core.placing import on_surface, wrap_cells
from torsoscope.sources.text.lines import find_encoding, read_lines
from torsoscope.sources.text.numbers import parse_number
from torsoscope.sources.text.table import Row, Table, read_table, safe_cell

Position = tuple[float, float, float]

COLUMNS = ("label", "x", "y", "z", "side", "group", "region", "ecg12")
_MM_PER_SUFFIX = {"": 1.0, "_mm": 1.0, "_cm": 10.0, "_m": 1000.0}
_CELL = ("row", "column")
_SPAN = re.compile(r"(\d{1,4})\s*(?:\.\.\.?|…)\s*(\d{1,4})")
_AXES = tuple(axis + suffix for axis in "xyz" for suffix in _MM_PER_SUFFIX)
_KNOWN_COLUMNS = (*COLUMNS, "pts", *_CELL, *_AXES)
_SIDES: dict[str, Literal["left", "right", ""]] = {
    "": "",
    **dict.fromkeys(("left", "l", "lv"), "left"),
    **dict.fromkeys(("right", "r", "rv"), "right"),
}


def read_montage(path: str | Path) -> Montage:
    path = as_path(path, "a montage file")
    if path.suffix.lower() == ".pts":
        points = enumerate(_read_points(path), 1)
        return Montage(tuple(Electrode(str(number), at) for number, at in points), path.name)
    table = read_table(path, required=("label",))
    unknown = [_unknown(name, table) for name in table.header if name not in _KNOWN_COLUMNS]
    if unknown and len(unknown) == len(table.header) - 1:
        raise InputError(
            f"{path.name} has no column that is used. {' '.join(unknown)} "
            f"Use {', '.join((*COLUMNS, *_CELL))}, pts."
        )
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
    listed = list(electrodes.values())
    if any(e.cell for e in listed) and any(e.position_mm and on_surface(e) for e in listed):
        raise InputError(f"{path.name} places some by row and column, some by x, y, z. Use one.")
    return Montage(wrap_cells(listed), " ".join(table.notes) or path.name, tuple(unknown))


def montage_from_bytes(content: bytes, name: str) -> Montage:
    """Read an upload: a table, workbook or `.pts` file, told apart by the ending of `name`."""
    plain = "".join(c if c.isalnum() or c in " ._-" else "_" for c in PureWindowsPath(name).name)
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, plain.strip(". ")[-100:] or "montage.csv")
        path.write_bytes(content)
        # An upload must not make this machine open its other files.
        if files_named(path):
            raise InputError(f"{path.name} names other files under pts. Upload the .pts itself.")
        return read_montage(path)


def files_named(path: Path) -> list[Path]:
    """The `.pts` files that reading this montage would open."""
    rows = () if path.suffix.lower() == ".pts" else read_table(path, ("label",)).rows
    return [path.parent / row["pts"].replace("\\", "/") for row in rows if row["pts"]]


def _unknown(column: str, table: Table) -> str:
    near = near_miss(column, (name for name in _KNOWN_COLUMNS if name not in table.header))
    hint = f": did you mean '{near}'?" if near else "."
    return f"The montage's column '{column}' is unknown and not used{hint}"


def write_montage(path: str | Path, montage: Montage) -> None:
    with Path(path).open("w", encoding="utf-8", newline="") as file:
        writer = csv.writer(file, lineterminator="\n")
        cells = any(electrode.cell for electrode in montage.electrodes)
        writer.writerow(COLUMNS + _CELL * cells)
        for electrode in montage.electrodes:
            position = (not electrode.cell and electrode.position_mm) or ("", "", "")
            cell = [f"{n:.10g}" for n in electrode.cell] if electrode.cell else ["", ""] * cells
            texts = (electrode.side, electrode.group, electrode.region, electrode.ecg12)
            writer.writerow([safe_cell(electrode.label), *position, *map(safe_cell, texts), *cell])


def _electrodes(table: Table, row: Row) -> list[Electrode]:
    labels = _labels(table, row)
    side = _SIDES.get(row["side"].casefold())
    if side is None:
        raise table.error(row, f"side {row['side']!r} is unknown. Use left, right or nothing.")
    role = row["ecg12"].upper()
    if role and role not in ECG12_ELECTRODES:
        choices = ", ".join(ECG12_ELECTRODES)
        raise table.error(row, f"ecg12 {row['ecg12']!r} is unknown. Use one of {choices}.")
    places = zip(_positions(table, row, len(labels)), _cells(table, row, len(labels)), strict=True)
    return [
        Electrode(label, position, side, row["group"].lower(), row["region"], role, cell)
        for label, (position, cell) in zip(labels, places, strict=True)
    ]


def _cells(table: Table, row: Row, count: int) -> list[tuple[float, float] | None]:
    """A strip is a range of labels with a range of rows, either way round, and one column."""
    axes = []
    for name in _CELL:
        if span := _SPAN.fullmatch(row[name]):
            first, last = int(span[1]), int(span[2])
            step = 1 if last >= first else -1
            axes.append([float(number) for number in range(first, last + step, step)])
        elif (number := table.number(row, name)) is not None:
            axes.append([number])
    if not axes:
        return [None] * count
    if len(axes) == 1:
        raise table.error(row, "the place is incomplete. Give row and column, or neither.")
    rows, columns = axes
    if len(rows) * len(columns) != count:
        counts = f"row and column give {len(rows) * len(columns)} places for {count} labels"
        raise table.error(row, f"{counts}. Write a strip as A1..A8 with row 1..8.")
    return [(at, column) for column in columns for at in rows]


def _labels(table: Table, row: Row) -> list[str]:
    label = row["label"]
    if not label:
        raise table.error(row, "the label is empty. Name the channel, or remove the row.")
    try:
        return expand_range(label)
    except InputError as error:
        raise table.error(row, str(error)) from error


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
