"""BrainVision: a header and markers in text, and bare samples.

neo's own reading of the header ignores the resolution of floats, and so misreads their size.
"""

import math
import re
from datetime import UTC, datetime
from pathlib import Path, PureWindowsPath

import numpy as np

from torsoscope.core.errors import InputError
from torsoscope.core.stream import Annotation, StreamDescription
from torsoscope.sources.channels.labels import describe_channels
from torsoscope.sources.file_recording import FileRecording, Mark, Segment, library_errors, pause
from torsoscope.sources.hints import Hints
from torsoscope.sources.text.lines import find_encoding, padded, read_lines
from torsoscope.sources.vendors.bare_samples import bare_samples

_TYPES = {"INT_16": "i2", "UINT_16": "u2", "INT_32": "i4", "IEEE_FLOAT_32": "f4"}
_ENTRY = re.compile(r"(\w+)\s*=(.*)")


def open_file(path: Path, hints: Hints) -> FileRecording:
    if path.suffix.lower() != ".vhdr":
        path = path.with_suffix(".vhdr")
        if not path.is_file():
            raise InputError(f"The header {path.name} is missing. Put it beside the samples.")
    notes: list[str] = []
    with library_errors(path, "BrainVision recording"):
        header = _entries(path, notes)
        kind = header["dataformat"].upper(), header.get("datatype", "TIMEDOMAIN").upper()
        if kind != ("BINARY", "TIMEDOMAIN"):
            raise InputError(f"{path.name} holds text or spectra. Export the signal as binary.")
        fs = hints.rate(path, 1e6 / float(header["samplinginterval"]), notes)
        count = int(header["numberofchannels"])
        # A channel's name, reference, resolution and unit.
        listed = [_fields(header[f"ch{number + 1}"], 4) for number in range(count)]
        gains = np.array([float(fields[2] or 1) for fields in listed])
        order = ">" if header.get("usebigendianorder", "").upper() == "YES" else "<"
        by_channel = header.get("dataorientation", "").upper() == "VECTORIZED"
        n_samples, read = bare_samples(
            path,
            _named(path, header.get("datafile", ""), ".eeg"),
            order + _TYPES[header["binaryformat"].upper()],
            count,
            by_channel,
        )
        # With one channel after another, only the true length says where each begins.
        if by_channel and (stated := int(header.get("datapoints") or 0)) not in (0, n_samples):
            raise InputError(
                f"{path.name} states {stated} samples, but its data file holds {n_samples}. "
                "Copy or export it again."
            )
        marks = _marks(_named(path, header.get("markerfile", ""), ".vmrk"), fs, n_samples, notes)
    labels, units = [fields[0] for fields in listed], [fields[3] or "µV" for fields in listed]
    channels = describe_channels(path, labels, units, hints, notes)
    description = StreamDescription(path.stem, fs, channels, path.name, notes=tuple(notes))
    segment = Segment.sliced(description, n_samples, lambda a, b: read(a, b) * gains, marks)
    return FileRecording(segment)


def _entries(path: Path, notes: list[str]) -> dict[str, str]:
    """The first value of each key: later sections use the channels' keys again."""
    entries: dict[str, str] = {}
    for line in read_lines(path, find_encoding(path, notes)):
        if found := _ENTRY.match(line):
            entries.setdefault(found[1].lower(), found[2].strip())
    return entries


def _fields(entry: str, count: int) -> list[str]:
    return [field.strip().replace("\\1", ",") for field in padded(entry.split(","), count)]


def _named(header: Path, name: str, ending: str) -> Path:
    """Renaming the three files leaves the old names in the header."""
    stated = header.parent / PureWindowsPath(name).name
    return stated if stated.is_file() else header.with_suffix(ending)


def _marks(path: Path, fs: float, n_samples: int, notes: list[str]) -> list[Mark]:
    if not path.is_file():
        notes.append(f"Without {path.name}, markers and pauses are unknown.")
        return []
    listed = [_fields(x, 6) for key, x in _entries(path, notes).items() if key.startswith("mk")]
    marks: list[Mark] = []
    zero_s = math.nan  # the date that the first sample would have, had there been no pause
    for kind, text, position, _, _, date in sorted(listed, key=lambda x: int(x[2])):
        sample = max(0, int(position) - 1)
        if sample >= n_samples:
            break
        if kind == "New Segment":
            before_s, zero_s = zero_s, _seconds(date) - sample / fs
            if sample:
                marks.append((sample, pause(zero_s - before_s)))
        elif kind == "Comment":
            marks.append((sample, Annotation(text, "note")))
        else:
            marks.append((sample, Annotation(f"{kind} {text}".strip())))
    return marks


def _seconds(date: str) -> float:
    try:
        return datetime.strptime(date, "%Y%m%d%H%M%S%f").replace(tzinfo=UTC).timestamp()
    except ValueError:
        return math.nan
