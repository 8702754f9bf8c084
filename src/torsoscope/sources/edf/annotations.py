"""The annotation signal of EDF+ and BDF+: when each record starts, and the notes."""

import re
from bisect import bisect_right
from collections.abc import Iterator
from pathlib import Path

from torsoscope.core.errors import InputError
from torsoscope.core.stream import Annotation
from torsoscope.sources.edf.header import Header
from torsoscope.sources.file_recording import Mark, pause

# Onset, an optional duration, and texts that each end in byte 20.
_LIST = re.compile(rb"([+-]\d{1,12}(?:\.\d*)?)(?:\x15[\d.]*)?\x14([^\0]*)")
# Writers round onsets, commonly to the millisecond.
_ROUNDING_S = 0.001


def read_marks(path: Path, header: Header, n_records: int, per_record: int) -> list[Mark]:
    """Gaps and notes, for signals with `per_record` samples in a record."""
    fs = per_record / header.record_s
    tolerance_s = max(_ROUNDING_S, 0.5 / fs)
    # (first sample, its time) of each unbroken stretch.
    stretches: list[tuple[int, float]] = []
    marks: list[Mark] = []
    notes: list[tuple[float, str]] = []
    for record, lists in enumerate(_lists(path, header, n_records)):
        notes += [(onset, text) for onset, texts in lists for text in texts if text]
        sample = record * per_record
        if not stretches:
            # The list that keeps the record's time starts with an empty text, and may go on.
            keeps_time = lists and (header.variant[3:5] == "+D" or not lists[0][1][0])
            stretches.append((0, lists[0][0] if keeps_time else 0.0))
        elif header.variant[3:5] == "+D":
            due_s = stretches[-1][1] + (sample - stretches[-1][0]) / fs
            if not lists or lists[0][0] < due_s - tolerance_s:
                raise InputError(
                    f"Record {record + 1} of {path.name} has no start time, or one before the "
                    "previous record's end. Export the file again."
                )
            if lists[0][0] > due_s + tolerance_s:
                marks.append((sample, pause(lists[0][0] - due_s)))
                stretches.append((sample, lists[0][0]))
    for onset, text in sorted(notes):
        number = max(0, bisect_right(stretches, onset, key=lambda stretch: stretch[1]) - 1)
        first, begin_s = stretches[number]
        stop = stretches[number + 1][0] if number + 1 < len(stretches) else n_records * per_record
        sample = min(max(first + round((onset - begin_s) * fs), first), stop - 1)
        marks.append((sample, Annotation(text, "note", onset - begin_s - (sample - first) / fs)))
    return marks


def _lists(path: Path, header: Header, n_records: int) -> Iterator[list[tuple[float, list[str]]]]:
    """For each record, its (onset in seconds, texts); the first onset is the record's own."""
    signals = [signal for signal in header.signals if signal.holds_annotations]
    with path.open("rb") as file:
        for record in range(n_records if signals else 0):
            lists = []
            for signal in signals:
                start = record * header.record_bytes + signal.start * header.sample_bytes
                file.seek(header.size + start)
                for onset, texts in _LIST.findall(file.read(signal.count * header.sample_bytes)):
                    lists.append((float(onset), texts.decode(errors="replace").split("\x14")))
            yield lists
