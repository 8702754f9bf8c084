"""CARTO's ECG export: a gain, a line of labels such as `V1(22)`, then rows of counts."""

import re
from pathlib import Path

from torsoscope.core.errors import InputError
from torsoscope.sources.file_recording import FileRecording
from torsoscope.sources.hints import Hints
from torsoscope.sources.text.numbers import header_number
from torsoscope.sources.vendors.eplab import Column, lab_recording

# The export states no rate; this is the system's.
USUAL_FS = 1000.0
_GAIN = re.compile(r"Raw ECG to MV \(gain\)\s*=\s*(\d*[.,]?\d+(?:e[+-]?\d+)?)", re.IGNORECASE)
_LABEL = re.compile(r'([^\s,;|"][^()]*?)\s*\(\d+\)')


def recognises(head: list[str]) -> bool:
    return any(map(_GAIN.search, head))


def open_text(
    path: Path, encoding: str, head: list[str], hints: Hints, notes: list[str]
) -> FileRecording:
    gain_mv = header_number(next(filter(None, map(_GAIN.search, head)))[1])
    listed = [at for at, line in enumerate(head) if _LABEL.search(line) and "=" not in line]
    if not listed or not gain_mv:
        raise InputError(f"{path.name} lacks CARTO's gain or its line of labels. Export it again.")
    if hints.fs is None:
        notes.append(f"The export states no rate, so CARTO's {USUAL_FS:g} Hz is assumed.")
    columns = [Column(label, gain_mv) for label in _LABEL.findall(head[listed[0]])]
    return lab_recording(path, encoding, listed[0] + 1, columns, hints.fs or USUAL_FS, "", notes)
