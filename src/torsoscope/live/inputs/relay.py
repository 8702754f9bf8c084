"""Stands between the LSL readers and the present run, so that runs change between two samples."""

import threading
from collections import deque
from collections.abc import Callable
from typing import NamedTuple

from torsoscope.core.stream import Chunk, Gap, Item, StreamDescription
from torsoscope.live.inputs.run_feed import RunFeed
from torsoscope.review.requests import Request

# How much of the raw signal the set-up shows.
RECENT_S = 3.0
# Between runs this much waits in memory, for the next run to begin with.
HELD_S = 60.0
HELD_BYTES = 150_000_000
_MAX_WAITING_MARKERS = 1000

Delivery = Callable[[RunFeed], None]


class _Kept(NamedTuple):
    deliver: Delivery
    chunk: Chunk | None
    seconds: float


class _Tail:
    """The newest deliveries, within a time and a size."""

    def __init__(self, most_s: float) -> None:
        self.kept: deque[_Kept] = deque()
        self.seconds = 0.0
        self.is_whole = True
        self._most_s, self._bytes = most_s, 0

    def add(self, kept: _Kept) -> None:
        self.kept.append(kept)
        self._count(kept, +1)
        while len(self.kept) > 1 and (self.seconds > self._most_s or self._bytes > HELD_BYTES):
            self._count(self.kept.popleft(), -1)
            self.is_whole = False

    def _count(self, kept: _Kept, sign: int) -> None:
        self.seconds += sign * kept.seconds
        # Markers and gaps count too, so that a flood of them is bounded.
        self._bytes += sign * (2000 + (kept.chunk.data.nbytes if kept.chunk else 0))


class Relay:
    """The `Sink` of the LSL readers."""

    def __init__(self, feed: RunFeed) -> None:
        self.feed = feed
        self.lock = threading.RLock()
        self.description: StreamDescription | None = None
        self._header_xml = ""
        self._first_started_at: float | None = None
        self._recent = _Tail(RECENT_S)
        self._held: _Tail | None = None
        # A run has no time to put a marker at until its first sample.
        self._waiting_markers: deque[Delivery] | None = None

    @property
    def started_at(self) -> float | None:
        return self._first_started_at or self.feed.started_at

    def held(self) -> tuple[float, bool]:
        """Between runs: the seconds that wait, and whether they reach back to the last run."""
        held = self._held
        return (0.0, False) if held is None else (max(0.0, held.seconds), held.is_whole)

    def recent(self) -> tuple[StreamDescription | None, list[Chunk]]:
        with self.lock:
            return self.description, [kept.chunk for kept in self._recent.kept if kept.chunk]

    def forget_stream(self) -> None:
        """Its reader has ended, and another stream is to come."""
        with self.lock:
            self.description = None
            self._drop_kept()

    def switch(self, feed: RunFeed, *, between_runs: bool, with_held: bool) -> None:
        """`feed` gets the next sample, and `with_held` also those that waited for a run."""
        with self.lock:
            self._first_started_at, self.feed = self.started_at, feed
            held = self._held
            self._held = (held or _Tail(HELD_S)) if between_runs else None
            if self.description is None:
                self._waiting_markers = None
                return
            self._waiting_markers = self._waiting_markers or deque(maxlen=_MAX_WAITING_MARKERS)
            feed.begin(self.description, self._header_xml)
            for kept in held.kept if held and with_held else ():
                self._deliver(kept)

    def act(self, request: Request) -> None:
        with self.lock:
            self.feed.act(request)

    def begin(self, description: StreamDescription, header_xml: str) -> None:
        with self.lock:
            self.description, self._header_xml = description, header_xml
            self._drop_kept()
            self.feed.begin(description, header_xml)

    def put(self, item: Item, clock: float = 0.0) -> None:
        with self.lock:
            chunk = item if isinstance(item, Chunk) else None
            seconds = item.duration_s if isinstance(item, Gap) else 0.0
            if chunk is not None and self.description is not None:
                seconds = len(chunk.data) / self.description.fs
            kept = _Kept(lambda feed: feed.put(item, clock), chunk, seconds)
            self._recent.add(kept)
            self._pass_on(kept)

    def marker(self, stream: str, header_xml: str, stamp: float, text: str, clock: float) -> None:
        def deliver(feed: RunFeed) -> None:
            if self._waiting_markers is None:
                feed.marker(stream, header_xml, stamp, text, clock)
            else:
                self._waiting_markers.append(deliver)

        with self.lock:
            self._pass_on(_Kept(deliver, None, 0.0))

    def clock_offset(self, sender_time: float, offset_s: float, marker_stream: str | None) -> None:
        with self.lock:
            self.feed.clock_offset(sender_time, offset_s, marker_stream)

    def problem(self, key: str, line: str | None) -> None:
        self.feed.problem(key, line)

    def _pass_on(self, kept: _Kept) -> None:
        if self._held is not None:
            self._held.add(kept)
        self._deliver(kept)

    def _deliver(self, kept: _Kept) -> None:
        kept.deliver(self.feed)
        if kept.chunk is not None and self._waiting_markers is not None:
            waiting, self._waiting_markers = self._waiting_markers, None
            for deliver in waiting:
                deliver(self.feed)

    def _drop_kept(self) -> None:
        """They belong to a stream of another shape."""
        self._recent = _Tail(RECENT_S)
        if self._held is not None:
            self._held = _Tail(HELD_S)
            self._held.is_whole = False
