"""Our end of the review process, which answers about the run folder. Nothing here ever waits."""

import contextlib
import itertools
import queue
import threading
from collections.abc import Iterable
from typing import IO

import msgspec

from torsoscope.core.errors import InputError
from torsoscope.live.problems import Problems
from torsoscope.live.publishing.commands import Reply
from torsoscope.live.system.children import Child
from torsoscope.review.messages import encode
from torsoscope.review.pipe import SETUP, STATUS, Keep, Order, Start, read_frames, write_frame
from torsoscope.review.requests import Message

MAX_WAITING = 64
_DIED = encode({"ok": False, "error": "the review process has stopped; try again"})


class ReviewProcess:
    """Orders that come before `begin` wait for it."""

    def __init__(self, problems: Problems) -> None:
        # What it last said of the folder; None until there are tables.
        self.status: Message | None = None
        self.onsets_s: list[float] = []
        self.setup: Message | None = None
        self._child = Child(
            "review process", ["torsoscope.review"], {}, problems, attach=self._attach
        )
        # What a process that starts again must be told again.
        self._standing: list[Order] = []
        self._outbox: queue.SimpleQueue[tuple[int, bytes] | None] = queue.SimpleQueue()
        self._waiting: dict[int, Reply] = {}
        self._numbers = itertools.count(1)
        self._lock = threading.Lock()

    @property
    def has_begun(self) -> bool:
        return any(isinstance(order, Start) for order in self._standing)

    def begin(self, start: Start) -> None:
        self._standing.insert(0, start)
        self.keep_alive()

    def keep_alive(self) -> None:
        if self.has_begun:
            self._child.keep_alive()

    def order(self, order: Order, reply: Reply) -> None:
        with self._lock:
            if len(self._waiting) >= MAX_WAITING:
                raise InputError("too many requests are waiting; try again in a moment")
            number = next(self._numbers)
            self._waiting[number] = reply
            self._outbox.put((number, msgspec.msgpack.encode(order)))
        if isinstance(order, Keep):
            self._standing.append(order)

    def close(self) -> None:
        self._outbox.put(None)
        self._child.close()

    def _attach(self, orders: IO[bytes], answers: IO[bytes]) -> None:
        standing = [(0, msgspec.msgpack.encode(order)) for order in self._standing]
        frames = itertools.chain(standing, iter(self._outbox.get, None))
        for work in (lambda: _write(orders, frames), lambda: self._read(answers)):
            threading.Thread(target=work, name="reviewer", daemon=True).start()

    def _read(self, answers: IO[bytes]) -> None:
        with answers:
            for number, payload in read_frames(answers):
                if number == STATUS:
                    status = msgspec.msgpack.decode(payload)
                    self.onsets_s, self.status = status.pop("onsets_s"), status
                elif number == SETUP:
                    self.setup = msgspec.msgpack.decode(payload)
                elif reply := self._waiting.pop(number, None):
                    reply(payload)
        with self._lock:
            self._outbox.put(None)
            self._outbox, waiting, self._waiting = queue.SimpleQueue(), self._waiting, {}
        for reply in waiting.values():
            reply(_DIED)


def _write(orders: IO[bytes], frames: Iterable[tuple[int, bytes]]) -> None:
    with contextlib.suppress(OSError, ValueError):  # the reader sees it go, too
        for number, payload in frames:
            write_frame(orders, number, payload)
