"""Asks a monitor on another machine for what is new, so that no queue can build up on the way.

One request is in flight at a time. Each answer is as large as the link has just shown that it can
carry, and is no older than its request, whatever the two machines' clocks say.
"""

import math
import time
import zlib
from collections.abc import Callable

import msgspec
import zmq

from torsoscope.core.link.allowance import AMPLE_BYTES, Allowance
from torsoscope.core.link.packing import WAVE_EVERY_S, unpacked
from torsoscope_dashboard.history import History, Message

# As often as there is a new trace.
PERIOD_S = 0.05
ANSWER_WAIT_S = 4.0
# A command port that has never answered by then is shut, perhaps by a firewall.
_TRIES = 3


class RefusedError(Exception):
    """The monitor will not be asked; its messages can still be subscribed to."""


class Puller:
    """Call `ask` whenever there is time, and `take` when `socket` has an answer."""

    def __init__(self, connect: Callable[[], zmq.Socket[bytes]], token: str) -> None:
        self.history = History()
        # On this machine's monotonic clock, and never too late: when the monitor sent the newest
        # status that is in the history.
        self.status_at: float | None = None
        self.packed_at = -math.inf
        self.is_thinned = False
        self.socket: zmq.Socket[bytes] | None = None
        self._connect, self._token = connect, token
        self._allowance = Allowance(is_remote=True)
        self._run = ""
        self._seen: dict[str, int] = {}
        self._status: Message | None = None
        self._filling = self.history
        self._asked_at = self._wave_at = -math.inf
        self._is_waiting = self._is_behind = False
        self._unanswered: int | None = 0  # None once it has answered

    def ask(self) -> float:
        """Send the next request if it is due. Returns the seconds until the next call."""
        since_s = time.monotonic() - self._asked_at
        if self._is_waiting and since_s > ANSWER_WAIT_S:
            self.hang_up()
            if self._unanswered is not None:
                self._unanswered += 1
                if self._unanswered >= _TRIES:
                    raise RefusedError
        if self._is_waiting:
            return PERIOD_S
        if since_s < PERIOD_S and not self._is_behind:
            return PERIOD_S - since_s
        self._asked_at, self._is_waiting = time.monotonic(), True
        request = {
            "command": "since",
            "token": self._token,
            "text": self._run,
            "entry": self._seen,
            "most": int(min(self._allowance.bytes, AMPLE_BYTES)),
            "signal": self._asked_at - self._wave_at > WAVE_EVERY_S,
        }
        self.socket = self.socket or self._connect()
        self.socket.send(msgspec.msgpack.encode(request))
        return PERIOD_S

    def take(self) -> None:
        assert self.socket is not None
        payload = self.socket.recv()
        self._allowance.note(len(payload), time.monotonic() - self._asked_at)
        self._is_waiting, self._is_behind, self._unanswered = False, False, None
        answer = msgspec.msgpack.decode(payload)
        if not answer["ok"]:
            raise RefusedError
        if answer["run"] != self._run:
            self._run, self._filling, self.is_thinned = answer["run"], History(), False
        self._seen, self._is_behind = answer["seen"], not answer["whole"]
        self.is_thinned |= answer["thinned"]
        for topic, message in msgspec.msgpack.decode(zlib.decompress(answer["rows"])):
            self._filling.add(topic, message)
        if answer["whole"]:
            self._take_present(answer)

    def hang_up(self) -> None:
        """What is on its way is stale by now, and the link may be another when it is back."""
        if self.socket is not None:
            self.socket.close()
        self.socket, self._is_waiting, self._allowance = None, False, Allowance(is_remote=True)

    def _take_present(self, answer: Message) -> None:
        for topic, message in answer["signals"]:
            self._filling.add(topic, unpacked(topic, message))
            if topic == "wave":
                self._wave_at = self._asked_at
        if answer["packed"]:
            self.packed_at = self._asked_at
        status = answer["status"]
        if status and status["run"] == self._run:
            if status != self._status:
                self._filling.add("status", status)
            self._status, self.history = status, self._filling
            self.status_at = self._asked_at - answer["status_age_s"]
