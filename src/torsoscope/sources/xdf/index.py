"""One pass over an XDF file's chunk heads, after which any sample can be read directly."""

import math
import struct
from array import array
from bisect import bisect_right
from collections.abc import Generator
from io import BufferedIOBase
from pathlib import Path

import numpy as np

from torsoscope.core.errors import InputError
from torsoscope.core.stream import Chunk
from torsoscope.sources.channels.stream_xml import field, parse_header, stream_shape
from torsoscope.sources.xdf import layout
from torsoscope.sources.xdf.compressed import UNPACKING_ERRORS, open_bytes
from torsoscope.sources.xdf.journal import JOURNAL_TYPE
from torsoscope.sources.xdf.layout import NUMERIC_FORMATS, STAMP_BYTES, DamageError, Tag

# A chunk is read whole, so a longer one is taken for damage. LabRecorder's hold half a second.
MAX_SAMPLES_BYTES = 2**28
MAX_TEXT_BYTES = 2**24
# A samples chunk's tag, stream id, count and first stamp.
_HEAD_BYTES = 2 + 4 + 9 + 9
_SEARCH_BYTES = 2**16


class Stream:
    """Where one stream's samples are. Those of a string stream are held here."""

    def __init__(self, stream_id: int, xml: str) -> None:
        info = parse_header(xml)
        self.id, self.xml = stream_id, xml
        self.name, self.type = field(info, "name"), field(info, "type")
        self.n_channels, self.fs = stream_shape(info)
        channel_format = field(info, "channel_format")
        self.numeric = channel_format != "string"
        if not self.n_channels or (self.numeric and channel_format not in NUMERIC_FORMATS):
            raise DamageError
        self.dtype = NUMERIC_FORMATS[channel_format] if self.numeric else np.dtype(object)
        self.closed = False
        # For each chunk of numbers. `starts` has one more entry, the total count.
        self.offsets, self.sizes, self.starts = array("q"), array("q"), array("q", [0])
        self.first_stamps = array("d")
        # (file offset, stamp, text) of each string sample.
        self.texts: list[tuple[int, float, str]] = []
        # (file offset, sender's time, clock offset in seconds).
        self.clock: list[tuple[int, float, float]] = []

    @property
    def n_samples(self) -> int:
        return self.starts[-1]

    def count(self, number: int) -> int:
        return self.starts[number + 1] - self.starts[number]

    def chunk(self, file: BufferedIOBase, number: int) -> Chunk:
        """Chunk `number` with a stamp on every sample; all NaN if it is damaged inside."""
        count = self.count(number)
        try:
            file.seek(self.offsets[number])
            data = file.read(self.sizes[number])
            stamps, values = layout.unpack_numbers(data, count, self.dtype, self.n_channels)
        except (DamageError, *UNPACKING_ERRORS):
            stamps = np.full(count, np.nan)
            values = np.full((count, self.n_channels), np.nan, np.float32)
        return Chunk(values, layout.fill_stamps(stamps, self.first_stamps[number], self.fs))

    def blocks(self, path: Path, first: int) -> Generator[Chunk, None, None]:
        with open_bytes(path) as file:
            for number in range(bisect_right(self.starts, first) - 1, len(self.offsets)):
                chunk, skip = self.chunk(file, number), max(0, first - self.starts[number])
                assert chunk.stamps is not None
                yield Chunk(chunk.data[skip:], chunk.stamps[skip:])

    def clock_offset(self, file_offset: int, stamp: float) -> float:
        """Seconds to add to a stamp at this place in the file, to get the recorder's time.

        Of the measurements around that place, the one nearest in time shares the stamp's clock
        even if that clock was reset.
        """
        after = bisect_right(self.clock, (file_offset,))
        around = self.clock[max(0, after - 2) : after + 2]
        return min(around, key=lambda entry: abs(entry[1] - stamp))[2] if around else 0.0


class Index:
    """The streams of a file, as far as their chunks are whole and begin before `limit`."""

    def __init__(self, path: Path, limit: float = math.inf) -> None:
        self.path, self.limit = path, limit
        self.header_xml = ""
        # (file offset, text) of each journal entry.
        self.entries: list[tuple[int, str]] = []
        self.streams: dict[int, Stream] = {}
        # A chunk states a length beyond the limits, which damage does too.
        self.oversized = False
        # File offsets at which something was passed over.
        self.skipped: list[int] = []
        self.damaged = False
        # Where the last whole chunk ends.
        self.end = len(layout.MAGIC)
        self.extend()

    def extend(self) -> None:
        """Take in what the file has gained."""
        self.cut_short = False
        with open_bytes(path := self.path) as self._file:
            try:
                if self._file.read(len(layout.MAGIC)) != layout.MAGIC:
                    raise InputError(f"{path.name} is not an XDF file. Check its name's ending.")
                self._file.seek(self.end)
                self._scan()
            except UNPACKING_ERRORS:
                self.cut_short = True

    @property
    def closed(self) -> bool:
        streams = self.streams.values()
        return not self.cut_short and bool(streams) and all(stream.closed for stream in streams)

    def _scan(self) -> None:
        while self.end < self.limit and (width := self._file.read(1)):
            start = self._file.tell() - 1
            try:
                self._chunk(layout.unpack_varint(width + self._file.read(width[0]), 0)[0])
            except (DamageError, InputError, struct.error):
                if not self._resume_after(start):
                    self.cut_short = True
                    return
                self.damaged = True
                self.skipped.append(start)
            self.end = self._file.tell()

    def _chunk(self, length: int) -> None:
        if length > MAX_SAMPLES_BYTES:
            self.oversized = True
            raise DamageError
        start = self._file.tell()
        head = self._exactly(min(length, _HEAD_BYTES))
        tag, stream_id = struct.unpack_from("<H", head)[0], int.from_bytes(head[2:6], "little")
        stream = self.streams.get(stream_id)
        if tag == Tag.SAMPLES and stream and stream.numeric:
            self._numbers(stream, start, length, head)
        elif tag == Tag.SAMPLES and stream:
            self._texts(stream, start, self._rest(head, length))
        elif tag == Tag.STREAM_HEADER and not stream:
            xml = self._rest(head, length)[6:].decode(errors="replace")
            self.streams[stream_id] = Stream(stream_id, xml)
        elif tag == Tag.CLOCK_OFFSET and stream:
            sender_time, offset = struct.unpack("<dd", head[6:])
            if math.isfinite(sender_time + offset):
                stream.clock.append((start, sender_time, offset))
        elif tag == Tag.BOUNDARY:
            if head[2:] != layout.BOUNDARY_BYTES:
                self._entry(start, head, length)
        elif tag in (Tag.FILE_HEADER, Tag.FOOTER):
            # A damaged length would swallow the chunks that follow, with their zero bytes.
            if b"\0" in (body := self._rest(head, length))[6:].rstrip(b"\0"):
                raise DamageError
            if tag == Tag.FILE_HEADER:
                self.header_xml = body[2:].decode(errors="replace")
            elif stream:
                stream.closed = True
        else:
            self._pass_over(length - len(head))
            self.skipped.append(start)
            self.damaged |= tag == Tag.SAMPLES

    def _entry(self, start: int, head: bytes, length: int) -> None:
        if not head.startswith(layout.ENTRY_PREFIX, 2):
            raise DamageError
        body = self._rest(head, length)[2 + len(layout.ENTRY_PREFIX) :]
        text, mark, rest = body.partition(layout.BOUNDARY_BYTES)
        if rest or not mark:
            raise DamageError
        self.entries.append((start, text.decode(errors="replace")))

    def _numbers(self, stream: Stream, start: int, length: int, head: bytes) -> None:
        count, at = layout.unpack_varint(head, 6)
        stamp_bytes = length - at - count * (1 + stream.n_channels * stream.dtype.itemsize)
        if stamp_bytes % STAMP_BYTES or not 0 <= stamp_bytes <= count * STAMP_BYTES:
            raise DamageError
        self._pass_over(length - len(head))
        if not count:
            return
        stamp = layout.unpack_stamp(head, at)[0]
        if not math.isfinite(stamp):
            stamp = stream.first_stamps[-1] if stream.offsets else 0.0
            if stream.offsets and stream.fs:
                stamp += stream.count(len(stream.offsets) - 1) / stream.fs
        stream.offsets.append(start + at)
        stream.sizes.append(length - at)
        stream.starts.append(stream.n_samples + count)
        stream.first_stamps.append(stamp)

    def _texts(self, stream: Stream, start: int, body: bytes) -> None:
        count, at = layout.unpack_varint(body, 6)
        stamps, samples = layout.unpack_texts(body[at:], count, stream.n_channels)
        due = stream.texts[-1][1] + (1 / stream.fs if stream.fs else 0) if stream.texts else 0.0
        for stamp, texts in zip(layout.fill_stamps(stamps, due, stream.fs), samples, strict=True):
            if stream.type == JOURNAL_TYPE:
                self.entries.append((start, texts[0]))
            else:
                stream.texts.append((start, float(stamp), " ".join(texts)))

    def _exactly(self, size: int) -> bytes:
        data = self._file.read(size)
        if len(data) < size:
            raise DamageError
        return data

    def _rest(self, head: bytes, length: int) -> bytes:
        if length > MAX_TEXT_BYTES:
            self.oversized = True
            raise DamageError
        return head + self._exactly(length - len(head))

    def _pass_over(self, size: int) -> None:
        if size:
            self._file.seek(size - 1, 1)
            self._exactly(1)

    def _resume_after(self, start: int) -> bool:
        """Move to the end of the next boundary, if there is one."""
        self._file.seek(start + 1)
        window = b""
        while more := self._file.read(_SEARCH_BYTES):
            window = window[-len(layout.BOUNDARY_BYTES) :] + more
            if (found := window.find(layout.BOUNDARY_BYTES)) >= 0:
                self._file.seek(found + len(layout.BOUNDARY_BYTES) - len(window), 1)
                return True
        return False
