"""OpenSignals text, from BITalino and biosignalsplux: a line of JSON describes each device."""

import json
from pathlib import Path
from typing import Any

from torsoscope.core.errors import InputError
from torsoscope.sources.file_recording import FileRecording, library_errors
from torsoscope.sources.hints import Hints
from torsoscope.sources.text.delimited import table_recording
from torsoscope.sources.text.headings import Headings
from torsoscope.sources.text.sniff import find_rows

# What the makers' ECG sensors span, over the converter's range.
_ECG_RANGE_MV = 3.0
# Sensors that may be leads, in a file that has no ECG sensor.
_UNSPECIFIC = ("RAW", "CUSTOM", "EEG", "EMG")


def recognises(head: list[str]) -> bool:
    return any("opensignals text file format" in line.lower() for line in head)


def open_text(
    path: Path, encoding: str, head: list[str], hints: Hints, notes: list[str]
) -> FileRecording:
    with library_errors(path, "file of OpenSignals"):
        line = next(line for line in head if "{" in line)
        described = json.loads(line[line.index("{") : line.rindex("}") + 1])
        devices = sorted(described.values(), key=lambda device: device.get("position", 0))
        columns = [column for device in devices for column in _columns(device)]
        fs = float(devices[0]["sampling rate"])
    rows = find_rows(path, encoding, head)
    if not len(columns) <= rows.width <= len(columns) + 1:
        raise InputError(f"{path.name} has other columns than its header lists. Export it again.")
    columns += [("", "", "")] * (rows.width - len(columns))
    wanted = ("ECG",) if any(sensor.startswith("ECG") for _, sensor, _ in columns) else _UNSPECIFIC
    read = [at == 0 or sensor.startswith(wanted) for at, (_, sensor, _) in enumerate(columns)]
    if others := [
        f"{x} ({s})" for (x, s, _), used in zip(columns, read, strict=True) if s and not used
    ]:
        notes.append(f"Not read, as they are other sensors: {', '.join(others)}.")
    units = ["" if unit != "mV" and hints.unit else unit for _, _, unit in columns]
    if step := next(
        (u for u, used in zip(units, read, strict=True) if used and u not in ("", "mV")), ""
    ):
        notes.append(
            f"One count is taken as {step}, as for the maker's ECG sensor; --unit sets it."
        )
    headings = Headings([label for label, _, _ in columns], units, fs)
    return table_recording(rows, headings, hints, notes, read)


def _columns(device: dict[str, Any]) -> list[tuple[str, str, str]]:
    """(label, sensor, unit) of each column. The sensors are the last ones."""
    names, sensors = device["column"], [str(name).upper() for name in device.get("sensor", [])]
    bits = [*[0] * len(names), *device.get("resolution", [])][-len(names) :]
    columns = []
    for name, sensor, depth in zip(
        names, [""] * (len(names) - len(sensors)) + sensors, bits, strict=True
    ):
        unit = ""
        if sensor.startswith("ECG") and device.get("convertedValues"):
            unit = "mV"
        elif sensor.startswith("ECG") and depth:
            unit = f"{1000 * _ECG_RANGE_MV / 2**depth:.6g} uV"
        columns.append((str(name), sensor, unit))
    return columns
