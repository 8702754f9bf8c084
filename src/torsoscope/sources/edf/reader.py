"""Samples of an EDF or BDF file, a few records at a time."""

import math
from collections.abc import Generator
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from torsoscope.core.errors import InputError
from torsoscope.core.stream import Chunk, StreamDescription
from torsoscope.sources.channels.labels import (
    TRIGGER,
    channel_type,
    describe_channels,
    surface_lead,
)
from torsoscope.sources.channels.rates import at_one_rate, rate_of
from torsoscope.sources.edf.annotations import read_marks
from torsoscope.sources.edf.header import Header, Signal, read_header
from torsoscope.sources.file_recording import FileRecording, Segment, block_rows
from torsoscope.sources.hints import Hints


def open_file(path: Path, hints: Hints) -> FileRecording:
    header = read_header(path)
    notes: list[str] = []
    n_records = _count_records(path, header, notes)
    signals = _at_one_rate(path, header, hints, notes)
    per_record = signals[0].count
    labels = [surface_lead(signal.label) or signal.label for signal in signals]
    description = StreamDescription(
        name=path.stem,
        fs=hints.rate(path, rate_of(header.record_s, per_record), notes),
        channels=describe_channels(path, labels, [s.unit for s in signals], hints, notes),
        source=path.name,
        # BioSemi's recorder subtracts no reference.
        referenced=False if header.variant == "24BIT" else None,
        notes=tuple(notes),
    )
    blocks = partial(_blocks, path, header, signals, n_records)
    marks = read_marks(path, header, n_records, per_record)
    return FileRecording(Segment(description, n_records * per_record, blocks, marks))


def _kind(signal: Signal) -> str:
    return channel_type(signal.label, signal.unit)


def _count_records(path: Path, header: Header, notes: list[str]) -> int:
    held, stated = (path.stat().st_size - header.size) // header.record_bytes, header.stated_records
    if stated <= 0:
        notes.append(f"The file was not closed; its {held} whole records are read.")
    elif held < stated:
        notes.append(f"The file is cut short: {held} of {stated} records are whole.")
    elif held > stated:
        notes.append(f"The header counts {stated} records; the {held} in the file are read.")
    return held


def _at_one_rate(path: Path, header: Header, hints: Hints, notes: list[str]) -> list[Signal]:
    """The signals at the rate that the user names, or else that of the ECG, or of most signals."""
    signals = [s for s in header.signals if s.count and not s.holds_annotations]
    unscaled = [s for s in signals if _kind(s) != TRIGGER and not math.isfinite(s.gain + s.offset)]
    if len(unscaled) == len(signals):
        raise InputError(f"{path.name} states no usable range for any signal. Export it again.")
    if unscaled:
        named = ", ".join(signal.label for signal in unscaled)
        notes.append(f"Left out, as they state no usable range: {named}.")
    signals = [signal for signal in signals if signal not in unscaled]
    labels, units = [signal.label for signal in signals], [signal.unit for signal in signals]
    rates = [rate_of(header.record_s, signal.count) for signal in signals]
    return [signals[at] for at in at_one_rate(labels, units, rates, hints, notes)]


def _blocks(
    path: Path, header: Header, signals: list[Signal], n_records: int, first: int
) -> Generator[Chunk, None, None]:
    per_record = signals[0].count
    # A status word is a bit pattern, whatever calibration the header gives it.
    scales = [(1.0, 0.0) if _kind(s) == TRIGGER else (s.gain, s.offset) for s in signals]
    gains, offsets = np.array(scales).T
    at_once = block_rows(header.record_bytes // header.sample_bytes)
    record, skip = divmod(first, per_record)
    with path.open("rb") as file:
        file.seek(header.size + record * header.record_bytes)
        for start in range(record, n_records, at_once):
            data = file.read(min(at_once, n_records - start) * header.record_bytes)
            records = _digital(data, header)
            columns = [records[:, s.start : s.start + per_record].ravel() for s in signals]
            yield Chunk(np.column_stack(columns)[skip:] * gains + offsets)
            skip = 0


def _digital(data: bytes, header: Header) -> NDArray[Any]:
    """The integers of the whole records in `data`, as (records, values)."""
    per_record = header.record_bytes // header.sample_bytes
    count = len(data) // header.record_bytes * per_record
    if header.sample_bytes == 2:
        return np.frombuffer(data, "<i2", count).reshape(-1, per_record)
    # Each value is read with the byte before it, which the shift drops while keeping the sign.
    padded = np.ndarray((count,), "<i4", b"\0" + data, strides=(3,))
    return (padded >> 8).reshape(-1, per_record)
