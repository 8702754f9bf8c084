"""Open Ephys, Intan, BrainVision and Spike2, through neo's readers, which load nothing ahead."""

import math
import warnings
from pathlib import Path
from typing import Any

import numpy as np

from torsoscope.core.arrays import Floats
from torsoscope.core.errors import InputError
from torsoscope.core.stream import Annotation, StreamDescription
from torsoscope.sources.blocks import Block, join_blocks
from torsoscope.sources.channels.labels import describe_channels
from torsoscope.sources.channels.rates import best_rate
from torsoscope.sources.extra import library
from torsoscope.sources.file_recording import (
    FileRecording,
    Mark,
    Segment,
    block_rows,
    library_errors,
    sliced_blocks,
)
from torsoscope.sources.hints import Hints

# By ending: the format's name, and neo's reader.
_FORMATS = {
    ".oebin": ("Open Ephys recording", "OpenEphysBinaryRawIO"),
    ".continuous": ("Open Ephys recording", "OpenEphysRawIO"),
    ".rhd": ("Intan file", "IntanRawIO"),
    ".rhs": ("Intan file", "IntanRawIO"),
    ".vhdr": ("BrainVision recording", "BrainVisionRawIO"),
    ".smr": ("Spike2 file", "Spike2RawIO"),
}
# A channel with more is a pulse train, and would bury the real events.
_MOST_EVENTS = 100_000


def open_file(path: Path, hints: Hints) -> FileRecording:
    if path.suffix.lower() in (".eeg", ".vmrk"):
        path = path.with_suffix(".vhdr")
        if not path.is_file():
            raise InputError(f"The header {path.name} is missing. Put it beside the samples.")
    kind, name = _FORMATS[path.suffix.lower()]
    rawio = library("neo.rawio", path)
    notes: list[str] = []
    with library_errors(path, kind), warnings.catch_warnings():
        warnings.simplefilter("ignore")
        reader = getattr(rawio, name)(str(path.parent if name.startswith("OpenEphys") else path))
        reader.parse_header()
        streams = _choose(path, reader, hints, notes)
        blocks = [
            _block(path, kind, reader, (block, segment), streams, hints, notes)
            for block in range(reader.block_count())
            for segment in range(reader.segment_count(block))
        ]
    return join_blocks(blocks, notes)


def _listed(reader: Any, stream: int) -> Any:
    channels = reader.header["signal_channels"]
    return channels[channels["stream_id"] == reader.header["signal_streams"][stream]["id"]]


def _choose(path: Path, reader: Any, hints: Hints, notes: list[str]) -> list[int]:
    """The stream that is named; or those of the best rate, of which neo may make several."""
    names = [str(name) for name in reader.header["signal_streams"]["name"]]
    if not names:
        raise InputError(f"{path.name} holds no continuous signal. Try another recording.")
    every = reader.header["signal_channels"]
    rates = [float(_listed(reader, at)["sampling_rate"][0]) for at in range(len(names))]
    if hints.stream is not None:
        chosen = [at for at, name in enumerate(names) if hints.stream.casefold() in name.casefold()]
        if not chosen:
            raise InputError(f"{path.name} has no stream {hints.stream!r}. Pick one of: {names}.")
        chosen = [at for at in chosen if names[at].casefold() == hints.stream.casefold()] or chosen
    else:
        labels, units = every["name"].tolist(), every["units"].tolist()
        fs = best_rate(labels, units, every["sampling_rate"].tolist(), hints)
        chosen = [at for at, rate in enumerate(rates) if rate == fs]
    # Spike2 keeps each channel apart. In the others a stream is one device or one kind of input.
    if path.suffix.lower() != ".smr":
        chosen = [max(chosen, key=lambda at: _lead_merit(_listed(reader, at)))]
    chosen = [at for at in chosen if rates[at] == rates[chosen[0]]]
    if others := [
        f"{name} ({rates[at]:g} Hz)" for at, name in enumerate(names) if at not in chosen
    ]:
        notes.append(f"Left out: {', '.join(others)}. Pick one of these with --stream.")
    return chosen


def _lead_merit(channels: Any) -> tuple[bool, int]:
    """Amplifier inputs are in µV; the converters' spare inputs are in volts."""
    return channels["units"][0] in ("uV", "µV"), len(channels)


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
    n_samples = min(int(reader.get_signal_size(*place, stream)) for stream in streams)
    start_s = float(reader.get_signal_t_start(*place, streams[0]))

    def read(start: int, stop: int) -> Floats:
        with library_errors(path, kind):
            parts = [reader.get_analogsignal_chunk(*place, start, stop, at) for at in streams]
            return np.hstack(parts) * listed["gain"] + listed["offset"]

    channels = describe_channels(
        path, listed["name"].tolist(), listed["units"].tolist(), hints, notes
    )
    name = path.parent.resolve().name if path.suffix.lower() == ".oebin" else path.stem
    segment = Segment(
        StreamDescription(name, fs, channels, path.name),
        n_samples,
        sliced_blocks(read, n_samples, block_rows(len(channels))),
        _events(reader, place, start_s, fs, n_samples, notes),
    )
    # Blocks are experiments, whose clocks start anew.
    return Block(segment, start_s if reader.block_count() == 1 else math.nan)


def _events(
    reader: Any, place: tuple[int, int], start_s: float, fs: float, count: int, notes: list[str]
) -> list[Mark]:
    marks: list[Mark] = []
    for number, channel in enumerate(reader.header["event_channels"]):
        if reader.event_count(*place, number) > _MOST_EVENTS:
            notes.append(f"Events of {channel['name']} are left out: over {_MOST_EVENTS}.")
            continue
        stamps, _, labels = reader.get_event_timestamps(*place, number)
        times_s = reader.rescale_event_timestamp(stamps, "float64", number) if len(stamps) else []
        for t_s, label in zip(times_s, labels, strict=True):
            name, text = str(channel["name"]), str(label).strip()
            sample = round((t_s - start_s) * fs)
            if 0 <= sample < count and name != "New Segment":
                is_note = name.lower() in ("comment", "textmark", "messages", "message center")
                item = Annotation(text, "note") if is_note else Annotation(f"{name} {text}".strip())
                marks.append((sample, item))
    return marks
