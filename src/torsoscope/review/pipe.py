"""What passes between the review process and the one that started it, over its standard streams."""

import struct
from collections.abc import Iterator
from typing import IO

from msgspec import Struct

from torsoscope.review.ahead import Ahead
from torsoscope.review.requests import Request

# A frame is a number, a length and that many bytes of MessagePack. An answer has the number of its
# request; frames that nobody asked for have these.
_HEAD = struct.Struct("<qQ")
STATUS, SETUP = -1, -2


class Start(Struct, frozen=True, tag=True):
    """Always the first order."""

    folder: str
    # The recording, if the folder does not know where it is.
    recording: str | None = None
    # In a replay: the folder is a temporary one, for this analysis.
    ahead: Ahead | None = None
    # Something that matters more runs beside it.
    background: bool = False


class Ask(Struct, frozen=True, tag=True):
    request: Request


class Keep(Struct, frozen=True, tag=True):
    """From now on, keep a copy of the run there."""

    folder: str


class Finish(Struct, frozen=True, tag=True):
    """Answered once the copy is final. `hurry` ends the analysis where it is."""

    hurry: bool = False


Order = Start | Ask | Keep | Finish


def write_frame(pipe: IO[bytes], number: int, payload: bytes) -> None:
    pipe.write(_HEAD.pack(number, len(payload)))
    pipe.write(payload)
    pipe.flush()


def read_frames(pipe: IO[bytes]) -> Iterator[tuple[int, bytes]]:
    """Until the other end has gone."""
    while len(head := pipe.read(_HEAD.size)) == _HEAD.size:
        number, length = _HEAD.unpack(head)
        if len(payload := pipe.read(length)) < length:
            return
        yield number, payload
