"""What a source yields: a description, then items in the order they happened.

An item takes effect where it stands among the chunks, so a recording that keeps the order
gives the live run's results again.
"""

from collections.abc import Iterator
from itertools import chain
from typing import Any, Literal, Protocol

from msgspec import Struct
from numpy.typing import NDArray

from torsoscope.core.analysis import Analysis
from torsoscope.core.arrays import Floats
from torsoscope.core.montage import Montage


class Channel(Struct, frozen=True):
    """A column of the stream, with the source's own words for its type and unit."""

    label: str
    type: str = ""
    unit: str = ""


class StreamDescription(Struct, frozen=True):
    """The shape of a stream. Among the items, it starts a new segment of another shape."""

    name: str
    fs: float
    channels: tuple[Channel, ...]
    # The file's name, or the sending host.
    source: str = ""
    # A montage that the source itself carries.
    montage: Montage | None = None
    # Labels that the source marks as bad.
    bad_labels: tuple[str, ...] = ()
    # False: raw electrodes that still need a reference. None: the source does not say.
    referenced: bool | None = None
    # Assumptions and warnings, shown on the page and kept in run.json.
    notes: tuple[str, ...] = ()
    # In a recording of ours: how the live run was analysed, which a replay repeats by default.
    analysis: Analysis | None = None


class Chunk(Struct, frozen=True):
    """Consecutive samples, (samples, channels), in the channels' own units; NaN is missing."""

    data: NDArray[Any]
    # One untouched stamp per sample on the sender's clock, where the source has them.
    stamps: Floats | None = None


class Gap(Struct, frozen=True, tag="gap"):
    """Samples are missing here."""

    duration_s: float
    text: str = ""


class Annotation(Struct, frozen=True, tag="annotation"):
    """A marker or note of the source, `offset_s` after this place (negative: before it)."""

    text: str
    kind: Literal["trigger", "note"] = "trigger"
    offset_s: float = 0.0


class Action(Struct, frozen=True, omit_defaults=True, tag="action"):
    """What the operator did. `text` is the note, the phase or pacing site, or a lead's label."""

    kind: Literal["note", "phase", "baseline", "undo_baseline", "site", "exclude", "restore"]
    text: str = ""
    # The earlier moment that a note speaks of.
    t_s: float | None = None


Item = Chunk | Gap | Annotation | Action | StreamDescription


class Recording(Protocol):
    """An opened file."""

    @property
    def description(self) -> StreamDescription: ...

    @property
    def duration_s(self) -> float:
        """From the first sample to the end, gaps counted."""

    def items(self, start_s: float = 0.0, end_s: float | None = None) -> Iterator[Item]:
        """Read from sample `round(start_s * fs)` on, a few megabytes at a time."""


def described(
    recording: Recording, items: Iterator[Item]
) -> tuple[StreamDescription, Iterator[Item]]:
    """The shape that `items` of it start with, which may be a later segment's, and what follows."""
    first = next(items, None)
    if isinstance(first, StreamDescription):
        return first, items
    return recording.description, items if first is None else chain((first,), items)
