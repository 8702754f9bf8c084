"""The Recording that every file reader returns: samples, and the items that stand among them."""

import math
from collections import deque
from collections.abc import Callable, Generator, Iterator, Sequence
from contextlib import closing, contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Self

from numpy.typing import NDArray

from torsoscope.core.errors import InputError
from torsoscope.core.stream import Action, Annotation, Chunk, Gap, Item, StreamDescription
from torsoscope.sources.hints import Hints

# A chunk is held in several copies downstream, so it stays small: 4 MB as float64, or 10 s.
BLOCK_VALUES = 2**19
CHUNK_S = 10.0
# A source with more events is a log or a pulse train, and would bury the real ones.
MAX_EVENTS = 100_000

# An item, after so many samples of its segment.
Mark = tuple[int, Gap | Annotation | Action]
# Given a first sample, yields every sample from there on.
Blocks = Callable[[int], Generator[Chunk, None, None]]


@dataclass
class Segment:
    """Samples of one shape. `marks` at one sample keep the order in which they are given."""

    description: StreamDescription
    n_samples: int
    blocks: Blocks
    marks: Sequence[Mark] = ()

    def __post_init__(self) -> None:
        self.marks = sorted(self.marks, key=lambda mark: mark[0])

    @classmethod
    def sliced(
        cls,
        description: StreamDescription,
        n_samples: int,
        read: Callable[[int, int], NDArray[Any]],
        marks: Sequence[Mark] = (),
        rows: int | None = None,
    ) -> Self:
        """From a function that reads samples `start` to `stop`, at most `rows` at a time."""
        step = rows or block_rows(len(description.channels))

        def blocks(first: int) -> Generator[Chunk, None, None]:
            for start in range(first, n_samples, step):
                yield Chunk(read(start, min(start + step, n_samples)))

        return cls(description, n_samples, blocks, marks)

    @classmethod
    def joined(cls, parts: Sequence["Segment"]) -> Self:
        """One after another, under the description of the first."""
        marks: list[Mark] = []
        count = 0
        for part in parts:
            marks += [(count + at, item) for at, item in part.marks]
            count += part.n_samples

        def blocks(first: int) -> Generator[Chunk, None, None]:
            for part in parts:
                if first < part.n_samples:
                    yield from part.blocks(first)
                first = max(0, first - part.n_samples)

        return cls(parts[0].description, count, blocks, marks)

    @property
    def duration_s(self) -> float:
        gaps_s = sum(item.duration_s for _, item in self.marks if isinstance(item, Gap))
        return self.n_samples / self.description.fs + gaps_s

    def locate(self, t_s: float) -> tuple[int, float]:
        """The sample at `t_s` from the segment's start and, in a gap, the seconds left of it."""
        fs = self.description.fs
        for sample, item in self.marks:
            if isinstance(item, Gap):
                if t_s * fs < sample - 0.5:
                    break
                t_s -= item.duration_s
                if t_s * fs < sample - 0.5:
                    return sample, sample / fs - t_s
        return round(min(max(t_s * fs, 0), self.n_samples)), 0.0

    def read(self, first: int, stop: int, marks: Sequence[Mark]) -> Iterator[Item]:
        """Samples `first` to `stop`, cut wherever one of `marks` stands."""
        waiting = deque(marks)
        longest = min(
            block_rows(len(self.description.channels)), math.ceil(CHUNK_S * self.description.fs)
        )
        at = first
        with closing(self.blocks(first)) as blocks:
            while at < stop and (block := next(blocks, None)) is not None:
                begin, end = at, min(at + len(block.data), stop)
                while at < end:
                    while waiting and waiting[0][0] <= at:
                        yield waiting.popleft()[1]
                    until = min(end, at + longest, waiting[0][0] if waiting else end)
                    rows = slice(at - begin, until - begin)
                    stamps = None if block.stamps is None else block.stamps[rows]
                    yield Chunk(block.data[rows], stamps)
                    at = until
        if at < stop:
            raise InputError(f"{self.description.source} shrank while it was read. Open it again.")
        yield from (item for _, item in waiting)


class FileRecording:
    def __init__(self, *segments: Segment) -> None:
        self.segments = segments
        # How `open_recording` was called, so that a run can open its recording again.
        self.path: Path | None = None
        self.hints = Hints()
        # For a file that is still being written: gives it as it is by then.
        self.grown: Callable[[], FileRecording] | None = None
        self.description = segments[0].description
        self.duration_s = sum(segment.duration_s for segment in segments)
        if not any(segment.n_samples for segment in segments):
            raise InputError(f"{self.description.source} holds no samples. Try another recording.")

    @property
    def baselines_s(self) -> tuple[float, ...]:
        """When the operator set the baseline, which a seek needs to know."""
        times, begin_s, can_undo = [], 0.0, False
        for segment in self.segments:
            for sample, item in segment.marks:
                if isinstance(item, Gap):
                    begin_s += item.duration_s
                elif isinstance(item, Action) and item.kind == "baseline":
                    times.append(begin_s + sample / segment.description.fs)
                    can_undo = True
                elif isinstance(item, Action) and item.kind == "undo_baseline" and can_undo:
                    times, can_undo = times[:-1], False
            begin_s += segment.n_samples / segment.description.fs
        return tuple(times)

    def items(self, start_s: float = 0.0, end_s: float | None = None) -> Iterator[Item]:
        """Read from `start_s` up to `end_s`, in signal time (gaps counted).

        A late start first gives what still holds there: the segment's description if it is not
        the first, the excluded leads, the phase and the pacing site.
        """
        earlier: list[Mark] = []
        begin_s = 0.0
        for number, segment in enumerate(self.segments):
            from_s, to_s = start_s - begin_s, math.inf if end_s is None else end_s - begin_s
            begin_s += segment.duration_s
            if from_s > 0 and from_s >= segment.duration_s:
                earlier += segment.marks
                continue
            if to_s <= max(from_s, 0):
                return
            if number:
                yield segment.description
            first, gap_left_s = segment.locate(from_s) if from_s > 0 else (0, 0.0)
            stop = segment.locate(to_s)[0]
            marks = list(segment.marks)
            if from_s > 0:
                earlier += [mark for mark in marks if mark[0] < first]
                marks = [
                    (sample, item)
                    for sample, item in marks
                    if sample > first or (sample == first and not isinstance(item, Gap))
                ]
            if to_s < segment.duration_s:
                marks = [mark for mark in marks if mark[0] < stop]
            yield from _standing_actions(earlier, segment.description)
            earlier = []
            if gap_left_s:
                yield Gap(gap_left_s, "reading starts inside a gap")
            yield from segment.read(first, stop, marks)


def _standing_actions(marks: Sequence[Mark], description: StreamDescription) -> list[Action]:
    latest: dict[tuple[str, str], Action] = {}
    labels = {channel.label.casefold() for channel in description.channels}
    for _, item in marks:
        if not isinstance(item, Action):
            continue
        if item.kind in ("phase", "site"):
            latest[item.kind, ""] = item
        elif item.kind in ("exclude", "restore") and item.text.casefold() in labels:
            latest["lead", item.text.casefold()] = item
    return list(latest.values())


def block_rows(n_channels: int) -> int:
    return max(1, BLOCK_VALUES // max(n_channels, 1))


def pause(duration_s: float = 0.0) -> Gap:
    """Its length is zero if the file does not tell it, or tells nonsense."""
    return Gap(duration_s if 0 < duration_s < math.inf else 0.0, "the recording was paused")


@contextmanager
def library_errors(path: Path, kind: str) -> Iterator[None]:
    """Report whatever a format's library raises on a damaged file as bad input."""
    try:
        yield
    except (InputError, PermissionError):
        raise
    except Exception as error:
        # The library's own words are left out: they may quote a header with a patient's name.
        raise InputError(
            f"{path.name} is damaged, cut short or not a {kind} ({type(error).__name__}). "
            "Copy or export it again."
        ) from error
