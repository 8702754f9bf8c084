"""Files that hold several blocks, recorded one after another with pauses between."""

import dataclasses
import math
from collections.abc import Sequence
from typing import NamedTuple

from msgspec.structs import replace

from torsoscope.core.stream import Annotation
from torsoscope.sources.file_recording import FileRecording, Mark, Segment, pause


class Block(NamedTuple):
    segment: Segment
    # On any clock that the file's blocks share; NaN if it is not known.
    start_s: float = math.nan


def join_blocks(blocks: Sequence[Block], notes: list[str]) -> FileRecording:
    """A pause is a gap, and a block of another shape starts a new segment."""
    groups: list[list[Segment]] = []
    filled = [block for block in blocks if block.segment.n_samples] or list(blocks[:1])
    for block, following in zip(filled, [*filled[1:], None], strict=True):
        segment = block.segment
        if following is not None:
            gap = pause(following.start_s - block.start_s - segment.duration_s)
            segment = dataclasses.replace(segment, marks=[*segment.marks, (segment.n_samples, gap)])
        if not groups or _shape(groups[-1][0]) != _shape(segment):
            groups.append([])
        groups[-1].append(segment)
    first, *later = map(Segment.joined, groups)
    first.description = replace(first.description, notes=tuple(dict.fromkeys(notes)))
    return FileRecording(first, *later)


def note_at(sample: float, text: str, n_samples: int) -> Mark:
    return min(max(round(sample), 0), max(n_samples - 1, 0)), Annotation(text.strip(), "note")


def _shape(segment: Segment) -> object:
    return segment.description.fs, segment.description.channels
