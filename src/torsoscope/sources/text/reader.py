"""Open a text file as whichever kind it turns out to be."""

from pathlib import Path

from torsoscope.core.errors import InputError
from torsoscope.sources.file_recording import FileRecording
from torsoscope.sources.hints import Hints
from torsoscope.sources.text.delimited import open_delimited
from torsoscope.sources.text.lines import find_encoding
from torsoscope.sources.text.sniff import read_head
from torsoscope.sources.vendors import (
    biopac_exports,
    carto,
    eplab,
    labchart_text,
    openbci,
    opensignals,
)

# Each has `recognises(head)` and `open_text(path, encoding, head, hints, notes)`.
_EXPORTS = (eplab, labchart_text, biopac_exports, carto, openbci, opensignals)


def open_file(path: Path, hints: Hints) -> FileRecording:
    notes: list[str] = []
    if path.suffix.lower() == ".inf":
        samples = _sibling(path, ".txt")
        if samples is None:
            raise InputError(f"{path.name} needs its samples, {path.stem}.txt. Put them beside it.")
        return eplab.open_cardiolab(samples, path, hints, notes)
    if path.suffix.lower() == ".txt" and (info := _sibling(path, ".inf")):
        return eplab.open_cardiolab(path, info, hints, notes)
    encoding = find_encoding(path, notes)
    head = read_head(path, encoding)
    open_text = next((e.open_text for e in _EXPORTS if e.recognises(head)), open_delimited)
    return open_text(path, encoding, head, hints, notes)


def _sibling(path: Path, suffix: str) -> Path | None:
    return next(filter(Path.is_file, map(path.with_suffix, (suffix, suffix.upper()))), None)
