"""The text that the OpenBCI GUI saves: a counter, the leads in µV, sensors and arrival times."""

import re
from pathlib import Path

from torsoscope.sources.file_recording import FileRecording
from torsoscope.sources.hints import Hints
from torsoscope.sources.text.delimited import table_recording
from torsoscope.sources.text.headings import Headings, stated_rate
from torsoscope.sources.text.lines import padded
from torsoscope.sources.text.sniff import find_rows

_COUNT = re.compile(r"Number of channels\s*=\s*(\d+)", re.IGNORECASE)
_LEAD = re.compile(r"E[XE]G Channel \d+", re.IGNORECASE)
_MARKER = "Marker Channel"
# Older versions name no columns. Ganglion, Cyton and Daisy have so many leads, and then sensors.
_BOARD_LEADS = (4, 8, 16)


def recognises(head: list[str]) -> bool:
    return any(re.match(r'"?%\s*OpenBCI Raw', line, re.IGNORECASE) for line in head)


def open_text(
    path: Path, encoding: str, head: list[str], hints: Hints, notes: list[str]
) -> FileRecording:
    rows = find_rows(path, encoding, head)
    above = head[: rows.skip]
    labels = next((rows.cells(line) for line in above if _LEAD.search(line)), None)
    if labels is None:
        room = min(rows.clocks | rows.ignored, default=rows.width) - 1
        fitting = max((leads for leads in _BOARD_LEADS if leads <= room), default=room)
        count = next((int(m[1]) for line in above if (m := _COUNT.search(line))), fitting)
        labels = ["Sample Index", *(f"EXG Channel {number}" for number in range(count))]
    labels = padded(labels, rows.width)
    read = [at == 0 or bool(_LEAD.fullmatch(x)) or x == _MARKER for at, x in enumerate(labels)]
    if others := [x for x, used in zip(labels, read, strict=True) if x and not used]:
        notes.append(f"Not read: {', '.join(dict.fromkeys(others))}.")
    units = ["uV" if _LEAD.fullmatch(label) else "" for label in labels]
    headings = Headings(labels, units, stated_rate(above))
    return table_recording(rows, headings, hints, notes, read)
