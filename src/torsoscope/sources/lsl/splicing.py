"""Turns what successive connections deliver into one ordered run of chunks and gaps."""

from msgspec.structs import replace

from torsoscope.core.stream import Chunk, Gap, StreamDescription
from torsoscope.sources.channels.stream_xml import parse_description
from torsoscope.sources.gaps import GapSplitter
from torsoscope.sources.lsl.connection import BUFFER_S, Connection
from torsoscope.sources.lsl.library import local_clock
from torsoscope.sources.lsl.pace import PaceCheck
from torsoscope.sources.lsl.sink import Sink


class Timeline:
    def __init__(self, connection: Connection, sink: Sink) -> None:
        self._sink = sink
        self._connection = connection
        self._description = _describe(connection)
        self._format = connection.stream.format
        sink.begin(self._description, connection.header_xml)
        self._splitter = GapSplitter(self._description.fs)
        self._pace = PaceCheck(self._description.fs, sink)
        self._rejoining = False
        self._flowing = False
        # Local LSL times: of the last sample that was passed on, and of passing it on.
        self._last_clock: float | None = None
        self._passed_at = local_clock()

    def rejoin(self, connection: Connection) -> None:
        """Go on with another connection, whose stamps have nothing to do with the last one's."""
        self.release()
        self._connection = connection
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
        self._splitter = GapSplitter(description.fs)
        self._pace = PaceCheck(description.fs, self._sink)
        self._rejoining = False

    def _pass_on(self, items: list[Chunk | Gap]) -> None:
        for item in items:
            if isinstance(item, Chunk):
                self._last_clock, self._passed_at = self._clock(item), local_clock()
                self._sink.put(item, self._last_clock)
                self._pace.add(item, self._passed_at - self._last_clock)
                continue
            self._pace.restart()
            # More signal cannot be missing than time has gone by.
            possible = item.duration_s <= local_clock() - self._passed_at + BUFFER_S
            self._sink.put(item if possible else Gap(0.0, "the sender's clock jumped ahead"))

    def _clock(self, chunk: Chunk) -> float:
        """The local time of the last sample: by its stamp where that is believable."""
        assert chunk.stamps is not None
        now = local_clock()
        stamped = float(chunk.stamps[-1]) + (self._connection.offset_s or 0.0)
        return stamped if now - BUFFER_S <= stamped <= now else now


def _describe(connection: Connection) -> StreamDescription:
    description = parse_description(connection.header_xml)
    if connection.header_readable:
        return description
    note = "The stream's header is not valid XML, so its labels, types and units are unknown."
    return replace(description, notes=(*description.notes, note))


def _alike(one: StreamDescription, other: StreamDescription) -> bool:
    return (one.fs, one.channels) == (other.fs, other.channels)
