"""Follows one LSL signal stream through stalls, losses and restarts."""

import threading
import time
from collections import deque
from contextlib import suppress

from torsoscope.core.errors import InputError
from torsoscope.sources.lsl.connection import CONNECT_TIMEOUT_S, Connection, StreamLostError
from torsoscope.sources.lsl.discovery import FORGET_S, Lookout, Visible, ambiguity, candidates
from torsoscope.sources.lsl.library import local_clock
from torsoscope.sources.lsl.sink import Sink
from torsoscope.sources.lsl.splicing import Splicer

# Polling gives whole chunks however the sender pushes them, for 2 ms of latency on average.
POLL_S = 0.004
_LOOK_EVERY_S = 0.1
_EARLY_LOOK_S = 0.03
_TWIN_CHECK_S = 1.0
_QUICK_TRY_S = 0.2
# Samples whose stamps are in doubt are not kept from the recording through a longer silence.
RELEASE_S = 0.5
# A sender that works in bursts is silent only after this many of its usual pauses.
_PAUSES = 1.5
# A silence this long breaks the signal, even if every sample turns up later.
STALL_S = 2.0
# A silent stream that is still listed is opened afresh this often, in case the link is dead.
REOPEN_S = 4.0
# A longer pause between polls is this process's own, and says nothing about the sender.
_MAX_POLL_S = 0.1


class StreamReader:
    """`run` takes a thread of its own; `visible` and `detail` are for any thread to read."""

    def __init__(self, wanted: str | None, lookout: Lookout, sink: Sink) -> None:
        self.visible: list[Visible] = []
        sought = "a signal stream" if wanted is None else f"the stream {wanted!r}"
        self._looking = f"Looking for {sought}"
        # What is awaited, or why the data stopped; empty while it flows.
        self.detail = self._looking
        self._wanted = wanted
        self._lookout = lookout
        self._sink = sink
        # Outlets seen running beside ours under its name, and those that ours has replaced.
        self._twins: set[str] = set()
        self._replaced: deque[str] = deque(maxlen=8)

    def run(self, stop: threading.Event) -> None:
        """Raises InputError if the first stream is ambiguous or refused."""
        connection = self._first(stop)
        if connection is None:
            return
        splicer = Splicer(connection, self._sink)
        self.detail = f"Attached to {connection.stream.name!r}, which has sent no sample yet"
        while True:
            stream = connection.stream
            connection = self._follow(connection, splicer, stop)
            connection = connection or self._recover(stream, stop)
            if connection is None:
                return
            if connection.stream.uid != stream.uid:
                self._replaced.append(stream.uid)
            splicer.rejoin(connection)

    def _first(self, stop: threading.Event) -> Connection | None:
        early, first_look = self._open_early(stop), True
        while not stop.is_set():
            self.visible = self._lookout.visible()
            found = candidates(self.visible, self._wanted)
            if len(found) > 1 and first_look:
                raise InputError(ambiguity(found))
            if len(found) > 1:
                self.detail = ambiguity(found)
            elif not found:
                self.detail = self._looking
            elif early is not None and early.stream.uid == found[0].uid:
                return early
            elif connection := self._open(found[0]):
                return connection
            early, first_look = None, False
            stop.wait(_LOOK_EVERY_S)
        return None

    def _open_early(self, stop: threading.Event) -> Connection | None:
        """Wait until every stream has answered. Meanwhile the likely one's samples are held."""
        early, tried = None, ""
        while not stop.is_set() and (left_s := self._lookout.complete_at - time.monotonic()) > 0:
            with suppress(InputError):  # a signal of that name may yet answer
                found = candidates(self._lookout.visible(), self._wanted)
                if len(found) == 1 and found[0].uid != tried:
                    early, tried = self._open(found[0]), found[0].uid
                    continue
            if early is not None:
                early.hold()
            stop.wait(min(left_s, _EARLY_LOOK_S))
        return early

    def _follow(
        self, connection: Connection, splicer: Splicer, stop: threading.Event
    ) -> Connection | None:
        """Read until the stream is lost or `stop` is set (None), or another takes over."""
        stream = connection.stream
        silent_s, reopen_at_s, twins_due = 0.0, REOPEN_S, 0.0
        pauses_s = deque([0.0], maxlen=8)
        while True:
            began, stopping = time.monotonic(), stop.is_set()
            try:
                flowing = self._drain(connection, splicer)
            except StreamLostError:
                splicer.interrupt("the stream was lost")
                self.detail = f"Lost the stream {stream.name!r}; looking for it on {stream.host}"
                return None
            if stopping:
                splicer.release()
                return None
            if flowing:
                pauses_s.append(silent_s)
                silent_s, reopen_at_s, self.detail = 0.0, REOPEN_S, ""
                if began >= twins_due:
                    self._note_twins(stream)
                    twins_due = began + _TWIN_CHECK_S
            elif silent_s >= STALL_S:
                splicer.interrupt("the stream stalled")
                other = self._successor(stream)
                if other is None and silent_s >= reopen_at_s:
                    other, reopen_at_s = self._reopen(stream), silent_s + REOPEN_S
                if other is not None and not connection.has_samples():
                    return other
                del other
            elif silent_s >= max(RELEASE_S, _PAUSES * max(pauses_s)):
                splicer.release()
                self.detail = self.detail or f"The stream {stream.name!r} has stopped sending"
            time.sleep(POLL_S if silent_s < STALL_S else 5 * POLL_S)
            silent_s += min(time.monotonic() - began, _MAX_POLL_S)

    def _recover(self, lost: Visible, stop: threading.Event) -> Connection | None:
        # Perhaps only the link broke. A dead outlet stays listed for a while, and each try at it
        # makes liblsl complain, so after one quick try it has to prove that it still answers.
        connection = None if stop.is_set() else self._reopen(lost, _QUICK_TRY_S)
        proven_at = time.monotonic() + FORGET_S + _QUICK_TRY_S
        while connection is None and not stop.wait(_LOOK_EVERY_S):
            connection = self._successor(lost)
            if connection is None and time.monotonic() > proven_at:
                connection = self._reopen(lost)
        return connection

    def _drain(self, connection: Connection, splicer: Splicer) -> bool:
        chunk = connection.pull()
        if chunk is None:
            return False
        splicer.add(chunk)
        if (offset_s := connection.measure_offset()) is not None:
            self._sink.clock_offset(local_clock() - offset_s, offset_s, None)
        return True

    def _open(self, stream: Visible) -> Connection | None:
        try:
            return Connection(stream)
        except StreamLostError:
            self.detail = (
                f"The stream {stream.name!r} on {stream.host} does not answer; "
                "is its sender running, and let through the firewall?"
            )
            return None

    def _reopen(self, ours: Visible, timeout_s: float = CONNECT_TIMEOUT_S) -> Connection | None:
        if not any(stream.uid == ours.uid for stream in self.visible):
            return None
        try:
            return Connection(ours, timeout_s)
        except StreamLostError:
            return None

    def _successor(self, ours: Visible) -> Connection | None:
        """A new outlet of the same name and host. One that ran beside ours is another device."""
        alike = [stream for stream in self._namesakes(ours) if stream.host == ours.host]
        same_device = [s for s in alike if s.source_id and s.source_id == ours.source_id]
        found = same_device or [stream for stream in alike if stream.uid not in self._twins]
        if len(found) > 1:
            self.detail = ambiguity(found)
        return self._open(found[0]) if len(found) == 1 else None

    def _namesakes(self, ours: Visible) -> list[Visible]:
        self.visible = self._lookout.visible()
        signals = (s for s in self.visible if s.role == "signal" and s.name == ours.name)
        return [s for s in signals if s.uid != ours.uid and s.uid not in self._replaced]

    def _note_twins(self, ours: Visible) -> None:
        self._twins = {stream.uid for stream in self._namesakes(ours)}
        line = f"Another stream is also named {ours.name!r}; keeping to the first, on {ours.host}"
        self._sink.problem("twin", line if self._twins else None)
