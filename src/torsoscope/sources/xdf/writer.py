"""Record a stream as XDF, so that whatever stops the process, the file ends in whole chunks."""

import errno
import os
import struct
import time
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Self
from xml.etree.ElementTree import Element

import numpy as np

from torsoscope.core.stream import Action, Annotation, Chunk, Gap, Item, StreamDescription
from torsoscope.sources.channels.stream_xml import (
    description_xml,
    field,
    header_text,
    parse_header,
    set_fields,
)
from torsoscope.sources.file_recording import block_rows
from torsoscope.sources.xdf import journal, layout
from torsoscope.sources.xdf.layout import NUMERIC_FORMATS, Tag, pack_chunk

# After damage, readers resume at the next boundary, so this is the most that one bad byte costs.
BOUNDARY_EVERY_S = 1.0
# EEGLAB takes events from streams of these types alone.
_MARKER_TYPES = ("Markers", "Events")
# What a disk answers that knows no syncing, as some network drives do.
_CANNOT_SYNC = (errno.EINVAL, errno.ENOTSUP, errno.ENOSYS)


@dataclass
class _Stream:
    id: int
    info: Element
    # Empty until the header is in the file.
    channel_format: str = ""
    count: int = 0
    first_stamp: float = 0.0
    last_stamp: float = 0.0

    def header(self, channel_format: str) -> bytes:
        self.channel_format = channel_format
        info = set_fields(self.info, channel_format=channel_format)
        return pack_chunk(Tag.STREAM_HEADER, header_text(info).encode(), self.id)

    def samples(self, body: bytes, count: int, first_stamp: float, last_stamp: float) -> bytes:
        if not self.count:
            self.first_stamp = first_stamp
        self.count += count
        self.last_stamp = last_stamp
        return pack_chunk(Tag.SAMPLES, body, self.id)

    def text(self, stamp: float, text: str) -> bytes:
        return self.samples(layout.pack_text(stamp, text), 1, stamp, stamp)

    def offsets(self, bodies: list[bytes]) -> bytes:
        return b"".join(pack_chunk(Tag.CLOCK_OFFSET, body, self.id) for body in bodies)

    def footer(self) -> bytes:
        info = set_fields(
            Element("info"),
            first_timestamp=self.first_stamp,
            last_timestamp=self.last_stamp,
            sample_count=self.count,
        )
        return pack_chunk(Tag.FOOTER, header_text(info).encode(), self.id)


class XdfWriter:
    """Appends items to a new file; an existing one raises FileExistsError and is left alone.

    `header_xml` is the sender's own header, kept for other tools. A write that fails is cut off
    and raises OSError, as does every later one, so the file never has a hole. Only `sync` may be
    called from a second thread.
    """

    def __init__(
        self,
        path: str | Path,
        description: StreamDescription,
        header_xml: str | None = None,
        part: journal.Part | None = None,
    ) -> None:
        self.path = Path(path)
        self.bytes_written = 0
        self._failure: OSError | None = None
        self._streams: list[_Stream] = []
        self._markers: dict[str, _Stream] = {}
        # The last offset of each marker stream that has sent nothing yet.
        self._marker_offsets: dict[str, list[bytes]] = {}
        # The marker that was just copied, whose Annotation must not show a second time.
        self._copied: str | None = None
        # Events wait for a sample, whose stamp tells their time: (seconds after it, text).
        self._held_events: list[tuple[float, str]] = []
        self._next_stamp = 0.0
        # The signal time of the next sample.
        self._t_s = sum(earlier.duration_s for earlier in part.earlier) if part else 0.0
        self._since_boundary_s = 0.0
        info = set_fields(Element("info"), version="1.0")
        if part is not None:
            now = time.strftime("%Y-%m-%dT%H:%M:%S%z")
            set_fields(info, datetime=now, torsoscope_part=journal.encode_entry(part))
        start = layout.MAGIC + pack_chunk(Tag.FILE_HEADER, header_text(info).encode())
        start += self._begin(description, header_xml)
        try:
            self._file = self.path.open("xb", buffering=0)
        except FileExistsError:
            raise FileExistsError(
                f"{self.path} exists, and recordings are never overwritten. Choose another name."
            ) from None
        try:
            self._append(start)
        except OSError:
            self._file.close()
            raise

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def write(self, item: Item, header_xml: str | None = None) -> None:
        """Append an item. A StreamDescription starts a new stream, with `header_xml` if given."""
        if isinstance(item, Chunk):
            # Readers hold a chunk whole, so a long one is split.
            rows = block_rows(len(self.description.channels))
            for start in range(0, len(item.data), rows):
                stamps = None if item.stamps is None else item.stamps[start : start + rows]
                self._append(self._samples(Chunk(item.data[start : start + rows], stamps)))
        elif isinstance(item, StreamDescription):
            self._append(self._announce() + self._begin(item, header_xml))
        else:
            self._append(self._entry(item=item) + self._event(item))
            if isinstance(item, Gap):
                self._next_stamp += item.duration_s
                self._t_s += item.duration_s

    def clock_offset(
        self, sender_time: float, offset: float, marker_stream: str | None = None
    ) -> None:
        """Note that sender's time + `offset` = local time, in seconds.

        It is for the signal, or else for the marker stream that is named.
        """
        body = struct.pack("<dd", sender_time, offset)
        if marker_stream is not None:
            if stream := self._markers.get(marker_stream):
                self._append(stream.offsets([body]))
            else:
                self._marker_offsets[marker_stream] = [body]
            return
        self._offsets.append(body)
        # Events are stamped on the signal's clock.
        for stream in (self._signal, self._events):
            if stream is not None and stream.channel_format:
                self._append(stream.offsets([body]))

    def marker(
        self, stream_name: str, stamp: float, text: str, header_xml: str | None = None
    ) -> None:
        """Copy a marker stream's sample for other tools. Replay uses the Annotation instead."""
        data = b""
        if stream_name not in self._markers:
            stream = self._add_stream(_marker_info(stream_name, header_xml))
            self._markers[stream_name] = stream
            data = stream.header("string")
            data += stream.offsets(self._marker_offsets.pop(stream_name, []))
        self._copied = text
        self._append(data + self._markers[stream_name].text(stamp, text))

    def sync(self) -> None:
        """Make what is written survive a power cut. A killed process loses nothing even without."""
        try:
            os.fsync(self._file.fileno())
        except OSError as error:
            if error.errno not in _CANNOT_SYNC:
                raise

    def abandon(self) -> None:
        """Close it without footers, as a file that is not the end of its recording."""
        with suppress(OSError):
            self._file.close()

    def close(self) -> None:
        """Write the footers, unless a write has failed. Closing twice is harmless."""
        if self._file.closed:
            return
        with self._file:
            if self._failure is None:
                footers = b"".join(stream.footer() for stream in self._streams)
                self._append(self._announce() + footers)
                self.sync()

    def _add_stream(self, info: Element) -> _Stream:
        self._streams.append(_Stream(len(self._streams) + 1, info))
        return self._streams[-1]

    def _begin(self, description: StreamDescription, header_xml: str | None) -> bytes:
        info = set_fields(
            parse_header(header_xml or description_xml(description)),
            name=description.name or "Signal",
            channel_count=len(description.channels),
            nominal_srate=float(description.fs),
        )
        # MNELAB fails on a channel's type that is there but empty.
        for channel in info.findall("desc/channels/channel"):
            channel[:] = [child for child in channel if child.text or len(child)]
        self.description = description
        self._signal = self._add_stream(info)
        self._events: _Stream | None = None
        # A stream's header waits for its first samples, and is followed by the offsets so far.
        self._offsets: list[bytes] = []
        return self._entry(description=description)

    def _entry(self, **content: Any) -> bytes:
        signal = self._signal
        entry = journal.Entry(journal.JOURNAL_VERSION, signal.id, signal.count, **content)
        return layout.pack_entry(journal.encode_entry(entry))

    def _event(self, item: Gap | Annotation | Action) -> bytes:
        offset_s = 0.0
        if isinstance(item, Annotation):
            copied, self._copied, offset_s = self._copied, None, item.offset_s
            if item.text == copied:
                return b""
        elif isinstance(item, Action) and item.t_s is not None:
            offset_s = item.t_s - self._t_s
        self._held_events.append((offset_s, journal.plain_words(item)))
        return self._due_events(self._next_stamp) if self._signal.count else b""

    def _due_events(self, stamp: float) -> bytes:
        data = b""
        if self._held_events and self._events is None:
            self._events = self._add_stream(_marker_info(journal.EVENTS_NAME, None))
            data = self._events.header("string") + self._events.offsets(self._offsets)
        while self._events is not None and self._held_events:
            offset_s, text = self._held_events.pop(0)
            data += self._events.text(stamp + offset_s, text)
        return data

    def _announce(self, channel_format: str = "float32") -> bytes:
        """The signal's header if it is still due, and the offsets that waited for it."""
        if self._signal.channel_format:
            return b""
        return self._signal.header(channel_format) + self._signal.offsets(self._offsets)

    def _samples(self, chunk: Chunk) -> bytes:
        fs, (count, n_channels) = self.description.fs, chunk.data.shape
        channel_format = self._signal.channel_format or _format_for(chunk.data.dtype)
        dtype = NUMERIC_FORMATS[channel_format]
        if n_channels != len(self.description.channels) or not np.can_cast(chunk.data.dtype, dtype):
            raise ValueError("a chunk of another width or dtype needs a new StreamDescription")
        stamps = self._next_stamp + np.arange(count) / fs if chunk.stamps is None else chunk.stamps
        body = layout.pack_numbers(stamps, chunk.data, dtype)
        data = self._announce(channel_format) + self._due_events(float(stamps[0]))
        data += self._signal.samples(body, count, float(stamps[0]), float(stamps[-1]))
        self._next_stamp = self._signal.last_stamp + 1 / fs
        self._t_s += count / fs
        self._since_boundary_s += count / fs
        if self._since_boundary_s >= BOUNDARY_EVERY_S:
            self._since_boundary_s = 0.0
            data += pack_chunk(Tag.BOUNDARY, layout.BOUNDARY_BYTES)
        return data

    def _append(self, data: bytes) -> None:
        if self._failure is None:
            try:
                if self._file.write(data) != len(data):
                    raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))
                self.bytes_written += len(data)
                return
            except OSError as error:
                # Not the error itself, whose traceback would keep the samples in memory.
                self._failure = OSError(error.errno, error.strerror)
                with suppress(OSError):
                    self._file.truncate(self.bytes_written)
        raise OSError(self._failure.errno, self._failure.strerror, str(self.path))


def _format_for(dtype: np.dtype[Any]) -> str:
    """The narrowest XDF format that holds `dtype` without loss."""
    return next(name for name, held in NUMERIC_FORMATS.items() if np.can_cast(dtype, held))


def _marker_info(name: str, header_xml: str | None) -> Element:
    info = parse_header(header_xml) if header_xml else Element("info")
    if (kind := field(info, "type")) not in _MARKER_TYPES:
        set_fields(info, type="Markers", **({"sender_type": kind} if kind else {}))
    return set_fields(info, name=name, channel_count=1, nominal_srate=0)
