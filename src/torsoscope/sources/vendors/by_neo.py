"""Intan, Spike2 and Open Ephys's older format, through neo's readers, which load nothing ahead."""

import logging
import warnings
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from torsoscope.core.arrays import Floats
from torsoscope.core.errors import InputError
from torsoscope.core.stream import Annotation, StreamDescription
from torsoscope.sources.blocks import Block, join_blocks
from torsoscope.sources.channels.labels import describe_channels
from torsoscope.sources.extra import library
from torsoscope.sources.file_recording import (
    MAX_EVENTS,
    FileRecording,
    Mark,
    Segment,
    library_errors,
)
from torsoscope.sources.hints import Hints
from torsoscope.sources.mapped import release, releasing
from torsoscope.sources.vendors.sample_numbers import counter_gaps
from torsoscope.sources.vendors.streams import Stream, choose_streams

# By ending: the format's name, and neo's reader.
_FORMATS = {
    ".continuous": ("recording of Open Ephys", "OpenEphysRawIO"),
    ".rhd": ("file of Intan", "IntanRawIO"),
    ".rhs": ("file of Intan", "IntanRawIO"),
    ".smr": ("Spike2 file", "Spike2RawIO"),
}
# Samples in a record of Open Ephys, which is numbered by its first.
_RECORD = 1024


def open_file(path: Path, hints: Hints) -> FileRecording:
    kind, name = _FORMATS[path.suffix.lower()]
    rawio = library("neo.rawio", path)
    notes: list[str] = []
    with library_errors(path, kind), warnings.catch_warnings():
        warnings.simplefilter("ignore")
        reader = _parsed(getattr(rawio, name), path)
        found = [
            Stream(
                str(stream), float(x["sampling_rate"][0]), x["name"].tolist(), x["units"].tolist()
            )
            for at, stream in enumerate(reader.header["signal_streams"]["name"])
            for x in [_listed(reader, at)]
        ]
        # Spike2 keeps each channel apart. In the others a stream is one kind of input.
        streams = choose_streams(path, found, hints, notes, several=name == "Spike2RawIO")
        blocks = [
            _block(path, kind, reader, (block, segment), streams, hints, notes)
            for block in range(reader.block_count())
            for segment in range(reader.segment_count(block))
        ]
    return join_blocks(blocks, notes)


def _listed(reader: Any, stream: int) -> Any:
    channels = reader.header["signal_channels"]
    return channels[channels["stream_id"] == reader.header["signal_streams"][stream]["id"]]


def _parsed(reader_class: Any, path: Path) -> Any:
    reader = reader_class(str(path.parent if path.suffix.lower() == ".continuous" else path))
    # Intan's check loads every sample's number at once, and refuses a file that lost some.
    reader._assert_timestamp_continuity = lambda: None
    reader.logger.setLevel(logging.CRITICAL)
    with releasing(vars(reader)):
        reader.parse_header()
    return reader


def _stored(
    path: Path, reader: Any, place: tuple[int, int], streams: list[int], notes: list[str]
) -> tuple[int, list[Mark]]:
    """The number of samples, and the gaps that their numbers show."""
    n_samples = min(int(reader.get_signal_size(*place, stream)) for stream in streams)
    fs = float(_listed(reader, streams[0])["sampling_rate"][0])
    if path.suffix.lower() == ".continuous":
        # neo would fill the gaps with zeros, and lose samples beside them.
        reader._gap_mode = False
        first, *others = reader._sigs_memmap[place[1]].values()
        if any(len(records) != len(first) for records in others):
            raise InputError(f"Some channels of {path.name} lost samples. Move their files away.")
        return len(first) * _RECORD, counter_gaps(first["timestamp"], fs, notes, _RECORD)
    # Intan's slower inputs have one sample to several of the numbers.
    if path.suffix.lower() != ".smr" and fs == reader._max_sampling_rate:
        numbers = reader._raw_data["timestamp"]
        return n_samples, counter_gaps(numbers[0] if type(numbers) is list else numbers, fs, notes)
    return n_samples, []


def _block(
    path: Path,
    kind: str,
    reader: Any,
    place: tuple[int, int],
    streams: list[int],
    hints: Hints,
    notes: list[str],
) -> Block:
    listed = np.concatenate([_listed(reader, stream) for stream in streams])
    fs = hints.rate(path, float(listed["sampling_rate"][0]), notes)
    n_samples, gaps = _stored(path, reader, place, streams, notes)
    start_s = float(reader.get_signal_t_start(*place, streams[0]))

    def read(start: int, stop: int) -> Floats:
        with library_errors(path, kind):
            parts = [part for at in streams for part in _parts(reader, place, start, stop, at)]
            counts = np.hstack(parts, dtype=np.float64)
        release(vars(reader))
        return counts * listed["gain"] + listed["offset"]

    channels = describe_channels(
        path, listed["name"].tolist(), listed["units"].tolist(), hints, notes
    )
    description = StreamDescription(path.stem, fs, channels, path.name)
    segment = Segment.sliced(description, n_samples, read, gaps)
    marks = [*gaps, *_events(reader, place, start_s, segment, notes)]
    return Block(replace(segment, marks=marks), start_s)


def _parts(reader: Any, place: tuple[int, int], start: int, stop: int, at: int) -> Iterator[Any]:
    """A stream's columns. Where they lie apart, each one's pages are handed back in turn."""
    if hasattr(reader, "_raw_data"):  # Intan
        yield reader.get_analogsignal_chunk(*place, start, stop, at)
        return
    own = reader.header["signal_channels"]["stream_id"] == reader.header["signal_streams"][at]["id"]
    for column, channel in enumerate(np.flatnonzero(own)):
        yield reader.get_analogsignal_chunk(*place, start, stop, at, [column])
        in_one_file = hasattr(reader, "_memmap")  # Spike2
        release(reader._memmap if in_one_file else reader._sigs_memmap[place[1]][channel])


def _events(
    reader: Any, place: tuple[int, int], start_s: float, segment: Segment, notes: list[str]
) -> list[Mark]:
    marks: list[Mark] = []
    for number, channel in enumerate(reader.header["event_channels"]):
        if reader.event_count(*place, number) > MAX_EVENTS:
            notes.append(f"Events of {channel['name']} are left out: over {MAX_EVENTS}.")
            continue
        stamps, _, labels = reader.get_event_timestamps(*place, number)
        times_s = reader.rescale_event_timestamp(stamps, "float64", number) if len(stamps) else []
        for t_s, label in zip(times_s, labels, strict=True):
            name, text = str(channel["name"]), str(label).strip()
            sample = segment.locate(t_s - start_s)[0]
            if t_s >= start_s and sample < segment.n_samples:
                is_note = name.lower() in ("comment", "textmark", "messages", "message center")
                item = Annotation(text, "note") if is_note else Annotation(f"{name} {text}".strip())
                marks.append((sample, item))
    return marks
