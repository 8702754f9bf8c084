"""Open Ephys's binary format: for each recording a header in JSON, bare samples, and events.

neo's own reading of it fails on a folder that was renamed, and misplaces older versions' events.
"""

import json
import math
import re
from bisect import bisect_left
from pathlib import Path
from typing import Any

import numpy as np

from torsoscope.core.errors import InputError
from torsoscope.core.stream import Annotation, StreamDescription
from torsoscope.sources.blocks import Block, join_blocks
from torsoscope.sources.channels.labels import describe_channels
from torsoscope.sources.file_recording import (
    MAX_EVENTS,
    FileRecording,
    Mark,
    Segment,
    block_rows,
    library_errors,
)
from torsoscope.sources.hints import Hints
from torsoscope.sources.mapped import release
from torsoscope.sources.vendors.bare_samples import bare_samples
from torsoscope.sources.vendors.sample_numbers import counter_gaps
from torsoscope.sources.vendors.streams import Stream, choose_streams

# Below the user's folder come a record node, an experiment and a recording.
_MOST_LEVELS = 3
_SPARE_INPUT = re.compile("ADC|SYNC")


def open_file(path: Path, hints: Hints) -> FileRecording:
    """A header, or a folder whose recordings are joined."""
    notes: list[str] = []
    headers = _headers(path) if path.is_dir() else [path]
    name = (path if path.is_dir() else path.parent).resolve().name
    with library_errors(path, "recording of Open Ephys"):
        blocks = [_block(header, name, path.name, hints, notes) for header in headers]
    # Each experiment's clock starts anew.
    known = [
        block if header.parent.parent == headers[0].parent.parent else Block(block.segment)
        for header, block in zip(headers, blocks, strict=True)
    ]
    return join_blocks(known, notes)


def _headers(folder: Path) -> list[Path]:
    levels = ("*/" * depth + "*.oebin" for depth in range(_MOST_LEVELS + 1))
    headers = sorted(
        (found for pattern in levels for found in folder.glob(pattern)),
        key=lambda header: re.sub(r"\d+", lambda number: number[0].zfill(9), str(header)),
    )
    numbered = all(re.fullmatch(r"recording\d+", header.parent.name) for header in headers)
    nodes = {header.absolute().parent.parent.parent for header in headers}
    if len(nodes) != 1 or (len(headers) > 1 and not numbered):
        hint = f", such as {headers[0].relative_to(folder)}" if headers else ""
        raise InputError(f"{folder} is a folder. Name a recording inside it{hint}.")
    return headers


def _block(path: Path, name: str, source: str, hints: Hints, notes: list[str]) -> Block:
    header = json.loads(path.read_text("utf-8-sig"))
    streams, places = [], []
    for device in header["continuous"]:
        for spare in (False, True):
            held = {
                at: channel
                for at, channel in enumerate(device["channels"])
                if bool(_SPARE_INPUT.search(channel["channel_name"])) == spare
            }
            if held:
                labels = [channel["channel_name"] for channel in held.values()]
                units = [c.get("units") or ("V" if spare else "uV") for c in held.values()]
                title = device["folder_name"].strip("/") + "_ADC" * spare
                streams.append(Stream(title, float(device["sample_rate"]), labels, units))
                places.append((device, list(held)))
    (chosen,) = choose_streams(path, streams, hints, notes)
    stream, (device, columns) = streams[chosen], places[chosen]
    folder = path.parent / "continuous" / device["folder_name"]
    n_samples, read = bare_samples(path, folder / "continuous.dat", "<i2", len(device["channels"]))
    gains = np.array([float(device["channels"][at]["bit_volts"]) for at in columns])
    fs = hints.rate(path, stream.fs, notes)
    channels = describe_channels(path, stream.labels, stream.units, hints, notes)
    marks: list[Mark] = []
    numbers = _sample_numbers(folder)[:n_samples]
    if len(numbers):
        marks = counter_gaps(numbers, fs, notes)
        for events in header.get("events", []):
            marks += _events(path.parent / "events", events, numbers, fs, notes)
    else:
        notes.append("The sample numbers cannot be read, so events and lost samples are unknown.")
    segment = Segment.sliced(
        StreamDescription(name, fs, channels, source),
        n_samples,
        lambda start, stop: read(start, stop)[:, columns] * gains,
        marks,
        block_rows(len(device["channels"])),
    )
    return Block(segment, float(numbers[0]) / fs if len(numbers) else math.nan)


def _stored(folder: Path, *names: str) -> Any:
    """The first of these arrays that there is. After a crash they are empty or cut short."""
    for name in names:
        try:
            return np.load(folder / f"{name}.npy", mmap_mode="r").reshape(-1)
        except (FileNotFoundError, ValueError, EOFError):
            continue
    return np.empty(0, np.int64)


def _sample_numbers(folder: Path) -> Any:
    """Before version 0.6 they were called timestamps; since then those are seconds."""
    numbers = _stored(folder, "sample_numbers", "timestamps")
    return numbers if numbers.dtype.kind in "iu" else np.empty(0, np.int64)


def _events(
    root: Path, described: dict[str, Any], numbers: Any, fs: float, notes: list[str]
) -> list[Mark]:
    folder, name = root / described["folder_name"], described["channel_name"]
    stamps = _sample_numbers(folder)
    if len(stamps) > 2 * MAX_EVENTS:
        notes.append(f"Events of {name} are left out: over {MAX_EVENTS}.")
        return []
    if len(stamps) and described.get("sample_rate", fs) != fs:
        notes.append(f"Events of {name} are left out: they follow another stream's clock.")
        return []
    marks: list[Mark] = []
    values = _stored(folder, "text", "states", "channel_states").tolist()
    for stamp, value in zip(stamps.tolist(), values, strict=False):
        if numbers[0] <= stamp <= numbers[-1]:
            sample = bisect_left(numbers, stamp)
            release(numbers)
            if not isinstance(value, int):
                text = value.decode(errors="replace") if isinstance(value, bytes) else str(value)
                marks.append((sample, Annotation(text.strip(), "note")))
            elif value > 0:  # a line that rises
                marks.append((sample, Annotation(f"{name} {value}")))
    return marks
