"""AcqKnowledge's own files, by bioread. A compressed one can only be loaded whole."""

import logging
import re
from collections.abc import Generator
from pathlib import Path
from typing import Any

import numpy as np

from torsoscope.core.stream import Chunk, StreamDescription
from torsoscope.sources.blocks import note_at
from torsoscope.sources.channels.labels import describe_channels
from torsoscope.sources.channels.rates import at_one_rate
from torsoscope.sources.extra import library
from torsoscope.sources.file_recording import FileRecording, Mark, Segment, library_errors, pause
from torsoscope.sources.hints import Hints

_KIND = "BIOPAC file"
# The marker that AcqKnowledge sets wherever it appends to a recording.
_APPENDED = re.compile(r"Segment \d+")


def open_file(path: Path, hints: Hints) -> FileRecording:
    reading = library("bioread.reader", path)
    # It would print its own account of a damaged file, beside ours.
    logging.getLogger("bioread").setLevel(logging.CRITICAL)
    notes: list[str] = []
    with library_errors(path, _KIND):
        header = reading.Reader.read_headers(str(path)).datafile
        every = header.channels
        kept = at_one_rate(
            [channel.name for channel in every],
            [channel.units for channel in every],
            [channel.samples_per_second for channel in every],
            hints,
            notes,
        )
        chosen = [every[at] for at in kept]
        n_samples = min(channel.point_count for channel in chosen)
        marks = _marks(header.event_markers, chosen[0].frequency_divider, n_samples)
        loaded = reading.Reader.read(str(path), kept).datafile if header.is_compressed else None
    fs = hints.rate(path, float(chosen[0].samples_per_second), notes)
    labels, units = [channel.name for channel in chosen], [channel.units for channel in chosen]
    channels = describe_channels(path, labels, units, hints, notes)
    gains, offsets = np.array([(c.raw_scale_factor, c.raw_offset) for c in chosen]).T

    def from_memory(start: int, stop: int) -> Any:
        assert loaded
        raw = np.column_stack([loaded.channels[at].raw_data[start:stop] for at in kept])
        return raw * gains + offsets

    def streamed(first: int) -> Generator[Chunk, None, None]:
        with path.open("rb") as file, library_errors(path, _KIND):
            for buffers in reading.Reader(file).stream(kept):
                skip = max(0, first - buffers[kept[0]].channel_slice.start)
                count = min(len(buffers[at].buffer) for at in kept)
                if skip < count:
                    raw = np.column_stack([buffers[at].buffer[skip:count] for at in kept])
                    yield Chunk(raw * gains + offsets)

    description = StreamDescription(
        path.stem, fs, channels, path.name, referenced=True, notes=tuple(notes)
    )
    if loaded:
        return FileRecording(Segment.sliced(description, n_samples, from_memory, marks))
    return FileRecording(Segment(description, n_samples, streamed, marks))


def _marks(markers: list[Any], divider: int, n_samples: int) -> list[Mark]:
    marks: list[Mark] = []
    for marker in markers:
        sample = marker.sample_index // divider
        appended = marker.type_code == "apnd" or _APPENDED.fullmatch(marker.text)
        if appended and 0 < sample < n_samples:
            marks.append((sample, pause()))
        if marker.text and not _APPENDED.fullmatch(marker.text):
            marks.append(note_at(sample, marker.text, n_samples))
    return list(dict.fromkeys(marks))
