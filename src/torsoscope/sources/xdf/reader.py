"""Open an XDF file, ours or another program's."""

from functools import partial
from pathlib import Path

from msgspec.structs import replace

from torsoscope.core.errors import InputError
from torsoscope.sources.file_recording import FileRecording
from torsoscope.sources.hints import Hints
from torsoscope.sources.xdf.foreign import foreign_segment
from torsoscope.sources.xdf.index import MAX_SAMPLES_BYTES, MAX_TEXT_BYTES
from torsoscope.sources.xdf.parts import Parts


def open_file(path: Path, hints: Hints) -> FileRecording:
    return _recording(Parts(path), hints)


def _grown(parts: Parts, hints: Hints) -> FileRecording:
    parts.extend()
    return _recording(parts, hints)


def _recording(parts: Parts, hints: Hints) -> FileRecording:
    index = parts.last
    path = index.path
    limits = (
        f"A chunk of {path.name} is damaged, or over the limit of {MAX_SAMPLES_BYTES >> 20} MB of "
        f"samples or {MAX_TEXT_BYTES >> 20} MB of text."
    )
    if index.oversized and not any(stream.n_samples for stream in index.streams.values()):
        raise InputError(f"{limits} Write it in smaller chunks.")
    is_ours = bool(parts.part or index.entries)
    segments = parts.segments() if is_ours else [foreign_segment(index, hints)]
    if not any(segment.n_samples for segment in segments):
        raise InputError(f"{path.name} ends before its first sample. Try another recording.")
    first = segments[0].description
    notes = [*first.notes, *[limits] * index.oversized, *parts.notes()]
    if is_ours and hints.fs:
        hints.rate(path, first.fs, notes)
    if parts.damaged:
        notes.append("The file is damaged; the parts that could not be read are left out.")
    if index.cut_short:
        notes.append(
            "The file is cut short or damaged at its end; it is read as far as it is whole."
        )
    elif not index.closed:
        notes.append("The recording was not closed, so its last moments may be missing.")
    segments[0].description = replace(first, notes=tuple(notes))
    recording = FileRecording(*segments)
    if not index.closed:
        recording.grown = partial(_grown, parts, hints)
    return recording
