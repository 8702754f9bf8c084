"""A recording that went on in another file when a disk failed. Any part opens the whole."""

import json
import math
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

import msgspec

from torsoscope.core.errors import InputError
from torsoscope.core.stream import Gap
from torsoscope.sources.channels.stream_xml import field, parse_header
from torsoscope.sources.file_recording import Mark, Segment
from torsoscope.sources.xdf.index import Index
from torsoscope.sources.xdf.journal import Part
from torsoscope.sources.xdf.layout import MAGIC
from torsoscope.sources.xdf.own import journalled_segments

MISSING = "this part of the recording was not found"
# Less than a sample, and more than the rounding of a sum.
_EQUAL_S = 1e-5


def part_of(path: Path) -> Part | None:
    """None for any file but a live recording of ours."""
    with suppress(OSError, InputError, ValueError, RecursionError):
        header = parse_header(Index(path, len(MAGIC) + 1).header_xml)
        return msgspec.convert(json.loads(field(header, "torsoscope_part")), Part)
    return None


def one_of_each(files: Iterable[Path]) -> list[Path]:
    """Without those that are other parts of a recording named before them."""
    kept: list[Path] = []
    numbers: dict[str, int] = {}
    for file in files:
        part = part_of(file) if ".xdf" in file.name.lower() else None
        if part is None or numbers.setdefault(part.recording, part.number) == part.number:
            kept.append(file)
    return kept


class Parts:
    """The files of the recording that `path` belongs to: for most, that file alone."""

    def __init__(self, path: Path) -> None:
        self._path = path
        # The last that was found, which says what counts of the others.
        self.last, self.part = Index(path), part_of(path)
        self._earlier: dict[int, Index] = {}
        self._find()

    def extend(self) -> None:
        """Take in what the recording has gained."""
        with suppress(OSError):  # its disk may be the one that failed
            self.last.extend()
        self.part = self.part or part_of(self._path)
        self._find()

    @property
    def damaged(self) -> bool:
        return any(index.damaged for index in (self.last, *self._earlier.values()))

    def notes(self) -> list[str]:
        if self.part is None:
            return []
        places = " and ".join(self.part.folders)
        advice = f"Parts were written to {places}; put them into one folder."
        notes = [
            f"Part {earlier.number} of the recording ({earlier.duration_s:.1f} s) was not found, "
            f"and is a gap. {advice}"
            for earlier in self.part.earlier
            if earlier.number not in self._earlier
        ]
        if self._earlier:
            notes.append(f"The recording is joined from {len(self._earlier) + 1} files.")
        if not self.last.closed:
            notes.append(f"If a disk failed, it went on in a part that was not found. {advice}")
        return notes

    def segments(self) -> list[Segment]:
        joined: list[Segment] = []
        lost_s = 0.0
        for earlier in self.part.earlier if self.part else ():
            index = self._earlier.get(earlier.number)
            segments = journalled_segments(index) if index else []
            if segments:
                joined, lost_s = _followed(joined, [(0, Gap(lost_s, MISSING))], segments), 0.0
            lost_s += earlier.duration_s - sum(segment.duration_s for segment in segments)
        between: list[Mark] = [(0, Gap(lost_s, MISSING))]
        if self.part and len(self._earlier) < len(self.part.earlier):
            between += [(0, action) for action in self.part.actions]
        return _followed(joined, between, journalled_segments(self.last))

    def _find(self) -> None:
        if self.part is None or (self.last.closed and not self.part.earlier):
            return
        found = {self.part.number: (self.last.path, self.part)}
        for folder in (self._path.parent, *map(Path, self.part.folders)):
            for path in _recordings_in(folder):
                if (part := part_of(path)) and part.recording == self.part.recording:
                    found.setdefault(part.number, (path, part))
        known = {index.path: index for index in (self.last, *self._earlier.values())}
        path, self.part = found[max(found)]
        self.last = _indexed(path, math.inf, known)
        self._earlier = {
            earlier.number: _indexed(found[earlier.number][0], earlier.size, known)
            for earlier in self.part.earlier
            if earlier.number in found
        }


def _recordings_in(folder: Path) -> list[Path]:
    try:
        return sorted(path for path in folder.glob("*.xdf*") if path.is_file())
    except (OSError, ValueError):
        return []


def _indexed(path: Path, limit: float, known: dict[Path, Index]) -> Index:
    index = known.get(path)
    return index if index and index.limit == limit else Index(path, limit)


def _followed(before: list[Segment], between: list[Mark], after: list[Segment]) -> list[Segment]:
    """A part's first segment goes on with the last one of the part before it."""
    if not after:
        return before
    between = [(0, x) for _, x in between if not isinstance(x, Gap) or x.duration_s > _EQUAL_S]
    first = replace(after[0], marks=[*between, *after[0].marks])
    if before and before[-1].description == first.description:
        return [*before[:-1], Segment.joined([before[-1], first]), *after[1:]]
    return [*before, first, *after[1:]]
