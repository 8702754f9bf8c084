"""Opens a record: one piece, or segments that may each hold other signals."""

from collections.abc import Generator
from pathlib import Path
from typing import Any

import numpy as np
import wfdb

from torsoscope.core.errors import InputError
from torsoscope.core.stream import Chunk, Gap, StreamDescription
from torsoscope.core.units import mv_per_unit
from torsoscope.sources.channels.labels import describe_channels, unique_labels
from torsoscope.sources.channels.rates import best_rate
from torsoscope.sources.file_recording import (
    FileRecording,
    Mark,
    Segment,
    block_rows,
    library_errors,
)
from torsoscope.sources.hints import Hints
from torsoscope.sources.wfdb.header import read_header
from torsoscope.sources.wfdb.record import calibrate, length, read_frames

_KIND = "WFDB record"
_NO_SEGMENT = "~"


def open_file(path: Path, hints: Hints) -> FileRecording:
    path = path.absolute().with_suffix(".hea")
    notes: list[str] = []
    with library_errors(path, _KIND):
        header = _header(path)
        pieces = _pieces(path, header, hints, notes)
        held = [piece for piece in pieces if not isinstance(piece, int)]
        # Each signal takes the unit, and the samples a frame, of its first appearance.
        signals: dict[str, tuple[str, int]] = {}
        for piece in held:
            for at, name in enumerate(_labels(piece)):
                signals.setdefault(name, (piece.units[at], piece.samps_per_frame[at]))
    if not signals:
        raise InputError(f"{path.name} lists no signals. Try another record.")
    labels, units = list(signals), [unit for unit, _ in signals.values()]
    rates = [float(header.fs) * count for _, count in signals.values()]
    fs = rates[0] if len(set(rates)) == 1 else best_rate(labels, units, rates, hints)
    fs = hints.rate(path, fs, notes)
    per_frame = round(fs / header.fs)
    if others := [label for label, rate in zip(labels, rates, strict=True) if rate != fs]:
        notes.append(f"Brought to {fs:g} Hz, by averaging or repeating: {', '.join(others)}.")
    channels = describe_channels(path, labels, units, hints, notes)

    gaps: list[Mark] = []
    n_samples = 0
    for piece in pieces:
        if isinstance(piece, int):
            gaps.append((n_samples, Gap(piece / header.fs, "the record has no signal here")))
        else:
            n_samples += piece.sig_len * per_frame

    def blocks(first: int) -> Generator[Chunk, None, None]:
        frame, skip = divmod(first, per_frame)
        at_once = block_rows(len(labels) * max(count for _, count in signals.values()))
        for piece in held:
            own = _labels(piece)
            for start in range(frame, piece.sig_len, at_once):
                with library_errors(path, _KIND):
                    stop = min(start + at_once, piece.sig_len)
                    values = read_frames(path, piece, start, stop, per_frame)[skip:]
                yield Chunk(_arranged(values, piece, own, labels, units))
                skip = 0
            frame = max(0, frame - piece.sig_len)

    description = StreamDescription(
        path.stem, fs, channels, path.name, notes=tuple(dict.fromkeys(notes))
    )
    return FileRecording(Segment(description, n_samples, blocks, gaps))


def _labels(piece: Any) -> list[str]:
    return unique_labels(name or "" for name in piece.sig_name)


def _header(path: Path) -> Any:
    if not path.is_file():
        raise InputError(f"The WFDB header {path.name} is missing. Put it beside the signal file.")
    return read_header(path)


def _pieces(path: Path, header: Any, hints: Hints, notes: list[str]) -> list[Any]:
    """In order, the headers that have samples, and the number of frames wherever none has."""
    if not isinstance(header, wfdb.MultiRecord):
        if not header.n_sig:
            return []
        header.sig_len = length(path, header, notes)
        calibrate(path, header, hints, notes)
        return [header]
    pieces: list[Any] = []
    # A first segment of no length only lists the layout.
    for name, n_frames in zip(header.seg_name, map(int, header.seg_len), strict=True):
        if name != _NO_SEGMENT and n_frames:
            own = path.with_name(f"{name}.hea")
            found = _pieces(own, _header(own), hints, notes)
            n_frames -= sum(piece.sig_len for piece in found)
            pieces += found
        if n_frames > 0:
            pieces.append(n_frames)
    return pieces


def _arranged(values: Any, piece: Any, own: list[str], labels: list[str], units: list[str]) -> Any:
    """A segment's signals in the record's columns and units; NaN for those that it lacks."""
    if (own, piece.units) == (labels, units):
        return values
    arranged = np.full((len(values), len(labels)), np.nan)
    for signal, label, unit in zip(values.T, own, piece.units, strict=True):
        column = labels.index(label)
        scale, wanted = mv_per_unit(unit), mv_per_unit(units[column])
        arranged[:, column] = signal * (scale / wanted if scale and wanted else 1.0)
    return arranged
