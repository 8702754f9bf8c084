"""Text exports of LabSystem Pro and CardioLab. Only the keys named here are ever kept."""

import re
from collections.abc import Generator
from dataclasses import dataclass
from itertools import islice
from pathlib import Path

import numpy as np

from torsoscope.core.errors import InputError
from torsoscope.core.stream import Channel, Chunk, StreamDescription
from torsoscope.core.units import mv_per_unit
from torsoscope.sources.channels.labels import AUX, channel_type, surface_lead, unique_labels
from torsoscope.sources.file_recording import FileRecording, Segment
from torsoscope.sources.hints import Hints
from torsoscope.sources.text.lines import PADDING, find_encoding, read_lines
from torsoscope.sources.text.numbers import parse_rate
from torsoscope.sources.text.sniff import find_rows, read_head

# LabSystem stores a channel's range as this many counts.
_FULL_SCALE = 32768
# Eight lines for each of up to a thousand channels.
_MAX_HEADER_LINES = 10_000
_PRESSURE = re.compile(r"p ?\d", re.IGNORECASE)
_STIMULATOR = re.compile(r"stim\w* ?\d*", re.IGNORECASE)
_OTHER_SURFACE = re.compile(r"[xyz]|e[ck]g ?\d*", re.IGNORECASE)
_LISTED_CHANNEL = re.compile(r"\d+(?:[\s,;\"]+(.*))?")


@dataclass
class Column:
    label: str = ""
    # Millivolts in one stored unit; None if the channel is no voltage.
    scale: float | None = None


def recognises(head: list[str]) -> bool:
    return any(line.strip(PADDING).lower() == "[header]" for line in head)


def open_text(
    path: Path, encoding: str, head: list[str], hints: Hints, notes: list[str]
) -> FileRecording:
    """LabSystem Pro's one file."""
    columns: list[Column] = []
    rates: set[float | None] = set()
    stated = ""
    for skip, line in enumerate(islice(read_lines(path, encoding), _MAX_HEADER_LINES), 1):
        key, value = _key_value(line, ":")
        if key == "[data]":
            if len(rates) > 1:
                raise InputError(f"{path.name} mixes sampling rates. Export one rate at a time.")
            fs = hints.rate(path, next(iter(rates), None), notes)
            return lab_recording(path, encoding, skip, columns, fs, stated, notes)
        if key == "channel #":
            columns.append(Column())
        elif key == "sample rate":
            rates.add(parse_rate(value))
        elif key == "samples per channel":
            stated = value
        elif key == "label" and columns:
            columns[-1].label = value
        elif key == "range" and columns and (range_mv := mv_per_unit(value.replace(",", "."))):
            columns[-1].scale = range_mv / _FULL_SCALE
    raise InputError(f"{path.name} ends before its [Data] line. Export it again.")


def open_cardiolab(path: Path, info: Path, hints: Hints, notes: list[str]) -> FileRecording:
    """`path` holds the samples in mV, and `info` describes them."""
    columns: list[Column] = []
    rate, stated, in_table = None, "", False
    for line in islice(read_lines(info, find_encoding(info, notes)), _MAX_HEADER_LINES):
        key, value = _key_value(line, "=")
        if key == "data sampling rate":
            rate = parse_rate(value)
        elif key == "points for each channel":
            stated = value
        elif key.startswith("channel number"):
            in_table = True
        elif in_table and (listed := _LISTED_CHANNEL.fullmatch(line.strip(PADDING))):
            label = listed[1] or ""
            columns.append(Column(label, None if _PRESSURE.fullmatch(label) else 1.0))
    if not columns:
        raise InputError(f"{info.name} lists no CardioLab channels. Export the two files again.")
    fs = hints.rate(info, rate, notes)
    return lab_recording(path, find_encoding(path, notes), 0, columns, fs, stated, notes)


def _key_value(line: str, separator: str) -> tuple[str, str]:
    key, _, value = line.partition(separator)
    return " ".join(key.strip(PADDING).lower().split()), value.strip(PADDING)


def _channel(label: str, column: Column) -> Channel:
    if column.scale is None or _STIMULATOR.fullmatch(column.label):
        return Channel(label, AUX)
    if surface_lead(column.label) or _OTHER_SURFACE.fullmatch(column.label):
        return Channel(label, "ECG", "mV")
    return Channel(label, AUX if channel_type(column.label, "mV") == AUX else "catheter", "mV")


def lab_recording(
    path: Path,
    encoding: str,
    skip: int,
    columns: list[Column],
    fs: float,
    stated: str,
    notes: list[str],
) -> FileRecording:
    rows = find_rows(path, encoding, read_head(path, encoding, skip), skip)
    n_samples, width = 0, 0
    for values in rows.scan(notes):
        n_samples += len(values)
        width = max(width, int(np.flatnonzero(~np.isnan(values).all(axis=0)).max(initial=-1)) + 1)
    if width != len(columns) or rows.ignored or rows.clocks:
        raise InputError(
            f"{path.name} has rows of {width} numbers for {len(columns)} channels. Export it again."
        )
    if stated.isdecimal() and n_samples < int(stated):
        # The last row may end in the middle of a number.
        n_samples -= 1
        notes.append(f"The export is cut short: {n_samples} of {stated} samples are read.")
    if unscaled := [column.label for column in columns if column.scale is None]:
        notes.append(f"Not analysed, as they state no voltage: {', '.join(unscaled)}.")
    scales = np.array([column.scale or 1.0 for column in columns])
    labels = unique_labels(surface_lead(column.label) or column.label for column in columns)
    channels = tuple(map(_channel, labels, columns))

    def blocks(start: int) -> Generator[Chunk, None, None]:
        return (Chunk(values[:, :width] * scales) for values in rows.read(start, n_samples))

    description = StreamDescription(
        path.stem, fs, channels, path.name, referenced=True, notes=tuple(notes)
    )
    return FileRecording(Segment(description, n_samples, blocks))
