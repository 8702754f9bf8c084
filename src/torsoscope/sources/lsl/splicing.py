"""Turns what successive connections deliver into one ordered run of chunks and gaps."""

from msgspec.structs import replace

from torsoscope.core.stream import Chunk, Gap, StreamDescription
from torsoscope.sources.channels.stream_xml import parse_description
from torsoscope.sources.gaps import GapSplitter
from torsoscope.sources.lsl.connection import BUFFER_S, Connection
from torsoscope.sources.lsl.library import local_clock
from torsoscope.sources.lsl.pace import PaceCheck
from torsoscope.sources.lsl.sender_clock import SenderClock
from torsoscope.sources.lsl.sink import Sink


class Splicer:
    def __init__(self, connection: Connection, sink: Sink) -> None:
        self._sink = sink
        self._connection = connection
        self._description = _describe(connection)
        self._format = connection.stream.format
        sink.begin(self._description, connection.header_xml)
        self._sender_clock = SenderClock(connection.is_on_this_machine)
        self._start_counting()
        self._rejoining = False
        self._flowing = False
        # The local LSL time of the last sample that was passed on.
        self._last_clock: float | None = None

    def rejoin(self, connection: Connection) -> None:
        """Go on with another connection, whose stamps have nothing to do with the last one's."""
        self.release()
        self._connection = connection
        self._sender_clock = SenderClock(connection.is_on_this_machine)
        self._rejoining = True

    def add(self, chunk: Chunk) -> None:
        if self._rejoining:
            self._bridge(chunk)
        self._flowing = True
        self._pass_on(self._splitter.feed(chunk))

    def release(self) -> None:
        """Pass on the samples whose stamps are still in doubt."""
        self._pass_on(self._splitter.finish())

    def interrupt(self, why: str) -> None:
        """The signal has broken off. How much is missing will be known when it is back."""
        self.release()
        if self._flowing:
            self._flowing = False
            self._sink.put(Gap(0.0, why))

    def _bridge(self, first: Chunk) -> None:
        connection = self._connection
        description = _describe(connection)
        if self._last_clock is not None:
            start = self._clock(first) - len(first.data) / description.fs
            self._sink.put(Gap(max(0.0, start - self._last_clock), "the stream is back"))
        if not _alike(description, self._description) or connection.stream.format != self._format:
            self._description, self._format = description, connection.stream.format
            self._sink.begin(description, connection.header_xml)
        self._start_counting()
        self._rejoining = False

    def _start_counting(self) -> None:
        self._splitter = GapSplitter(self._description.fs)
        self._pace = PaceCheck(self._description.fs, self._splitter.rate, self._sink)

    def _pass_on(self, items: list[Chunk | Gap]) -> None:
        for item in items:
            if isinstance(item, Chunk):
                self._last_clock = self._clock(item)
                self._sink.put(item, self._last_clock)
                self._pace.add(len(item.data), local_clock() - self._last_clock)
                continue
            # More signal cannot be missing than time has gone by.
            elapsed_s = local_clock() - (self._last_clock or local_clock())
            if item.duration_s > elapsed_s + BUFFER_S:
                item = Gap(0.0, "the sender's clock jumped ahead")
            if not item.duration_s:
                self._sender_clock.jumped()
            self._sink.put(item)

    def _clock(self, chunk: Chunk) -> float:
        """The local time at which the last sample was taken."""
        assert chunk.stamps is not None
        return self._sender_clock.taken_at(float(chunk.stamps[-1]), self._connection.offset_s)


def _describe(connection: Connection) -> StreamDescription:
    description = parse_description(connection.header_xml)
    if connection.header_readable:
        return description
    note = "The stream's header is not valid XML, so its labels, types and units are unknown."
    return replace(description, notes=(*description.notes, note))


def _alike(one: StreamDescription, other: StreamDescription) -> bool:
    return (one.fs, one.channels) == (other.fs, other.channels)
