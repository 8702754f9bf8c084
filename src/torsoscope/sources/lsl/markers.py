"""Reads every LSL marker stream in reach, including those that appear later."""

import threading
import time

from torsoscope.sources.lsl.connection import Connection, StreamLostError
from torsoscope.sources.lsl.discovery import Lookout, Visible
from torsoscope.sources.lsl.library import local_clock
from torsoscope.sources.lsl.sender_clock import MAX_AGE_S
from torsoscope.sources.lsl.sink import Sink

_POLL_S = 0.02
_LOOK_EVERY_S = 0.25
_RETRY_S = 5.0
MAX_STREAMS = 32
MAX_TEXT = 2000
# A stamp further than this ahead of its arrival is not on the sender's LSL clock.
_MAX_AHEAD_S = 10.0


class MarkerReader:
    def __init__(self, lookout: Lookout, sink: Sink) -> None:
        self._lookout = lookout
        self._sink = sink
        self._connections: dict[str, Connection] = {}
        self._retry_at: dict[str, float] = {}
        # Streams that are in reach but would not open.
        self._shut: dict[str, Visible] = {}

    def run(self, stop: threading.Event) -> None:
        look_at = 0.0
        while not stop.wait(_POLL_S):
            # The signal's first samples are held until then, so their markers must be too.
            if time.monotonic() >= self._lookout.complete_at + _LOOK_EVERY_S:
                self._pull_all()
            else:
                for connection in self._connections.values():
                    connection.hold()
            if time.monotonic() >= look_at:
                self._connect_new()
                look_at = time.monotonic() + _LOOK_EVERY_S
        self._pull_all()
        self._connections.clear()

    def _connect_new(self) -> None:
        now = time.monotonic()
        self._retry_at = {uid: due for uid, due in self._retry_at.items() if due > now}
        visible = {stream.uid: stream for stream in self._lookout.visible()}
        for stream in visible.values():
            known = stream.uid in self._connections or stream.uid in self._retry_at
            if stream.role == "markers" and not known:
                self._connect(stream)
        self._report_shut(visible)

    def _report_shut(self, visible: dict[str, Visible]) -> None:
        for uid, stream in list(self._shut.items()):
            is_shut = uid in visible and uid not in self._connections
            line = (
                f"The marker stream {stream.name!r} on {stream.host} will not open, so its markers "
                "are missed; is its sender let through the firewall?"
            )
            self._sink.problem(f"marker stream {uid}", line if is_shut else None)
            if not is_shut:
                del self._shut[uid]

    def _connect(self, stream: Visible) -> None:
        if len(self._connections) >= MAX_STREAMS:
            self._sink.problem("markers", f"Only the first {MAX_STREAMS} marker streams are read")
            return
        try:
            self._connections[stream.uid] = Connection(stream)
        except StreamLostError:
            self._shut[stream.uid] = stream
            self._retry_at[stream.uid] = time.monotonic() + _RETRY_S

    def _pull_all(self) -> None:
        for uid, connection in list(self._connections.items()):
            try:
                self._pull(connection)
            except StreamLostError:
                del self._connections[uid]
                self._retry_at[uid] = time.monotonic() + _RETRY_S

    def _pull(self, connection: Connection) -> None:
        name = connection.stream.name
        if (offset_s := connection.measure_offset()) is not None:
            self._sink.clock_offset(local_clock() - offset_s, offset_s, name)
        chunk = connection.pull()
        if chunk is None or chunk.stamps is None:
            return
        now = local_clock()
        is_known = connection.offset_s is not None or connection.is_on_this_machine
        for values, stamp in zip(chunk.data.tolist(), chunk.stamps.tolist(), strict=True):
            clock = stamp + (connection.offset_s or 0.0)
            text = " ".join(map(_as_text, values))[:MAX_TEXT]
            plausible = -_MAX_AHEAD_S < now - clock < (MAX_AGE_S if is_known else _MAX_AHEAD_S)
            self._sink.marker(name, connection.header_xml, stamp, text, clock if plausible else now)


def _as_text(value: bytes | float) -> str:
    if isinstance(value, bytes):
        return value.decode(errors="replace")
    return str(value).removesuffix(".0")
