"""The page's end of the monitor's two sockets: messages in, commands out."""

import math
import threading
import time
import zlib
from typing import Any

import msgspec
import zmq

from torsoscope_dashboard.history import History, Message
from torsoscope_dashboard.link import Link
from torsoscope_dashboard.puller import Puller, RefusedError

FORMAT_VERSION = 1
POLL_S = 0.1
ANSWER_WAIT_MS = 5000
# An answer about the past may take as long as a first compile, while the status keeps coming.
LONGEST_WAIT_MS = 180_000
PATIENT_COMMANDS = (
    *("overview", "rows", "moment", "find"),
    *("correct", "remove", "undo", "redo", "rig", "run"),
)
# Losing one of these would leave a hole in the history; the other topics are soon repeated.
ROW_TOPICS = ("window", "beat", "episode", "tachycardia", "event", "attempt", "phase")
# A subscription that stays this far behind for that long goes without signals for a while.
LATE_S, LATE_FOR_S, WITHOUT_SIGNALS_S = 0.5, 1.5, 60.0
# The page says that signals are packed for this long after the last that was.
PACKED_SHOWN_S = 5.0


class Subscriber:
    """Keeps `history` up to date from a thread: zmq.asyncio fails on Windows' default loop.

    Beside the monitor it subscribes to everything. A remote one asks for what is new instead, if
    the monitor lets it, since a subscription queues up behind a slow link.
    """

    def __init__(
        self, endpoint: str, token: str, *, encrypt: bool = False, is_remote: bool = False
    ) -> None:
        self.endpoint = endpoint
        self.history = History()
        # When the monitor sent the history's newest status, on this machine's monotonic clock.
        self.status_at: float | None = None
        self.has_signals = True
        self._token = token
        self._is_remote = self._may_pull = is_remote
        self._link = Link(endpoint, token, encrypt=encrypt, is_remote=is_remote)
        self._link.listen_to("status" if is_remote else "")
        self._puller: Puller | None = None
        self._status: Message = {}
        self._run: str | None = None
        self._seen: dict[str, int] = {}
        self._timely_at = self._signals_at = 0.0
        self._stop = threading.Event()
        self._thread = threading.Thread(target=self._listen, name="subscriber", daemon=True)

    @property
    def refusal(self) -> str:
        return self._link.refusal

    @property
    def savings(self) -> set[str]:
        """What a slow link to the monitor is costing just now."""
        puller = self._puller
        if puller is None:
            return set() if self.has_signals else {"no signals"}
        is_packed = time.monotonic() - puller.packed_at < PACKED_SHOWN_S
        return {name for name, on in (("packed", is_packed), ("thinned", puller.is_thinned)) if on}

    def start(self) -> None:
        self._thread.start()

    def close(self) -> None:
        self._stop.set()
        if self._thread.is_alive():
            self._thread.join()
        self._stop_pulling()
        self._link.close()

    def command(self, request: Message) -> Message:
        """Send one command and return the monitor's answer. Any thread may call this."""
        # Once a monitor has gone, its command port may be another's.
        if not (self._status and self._link.is_up):
            return {"ok": False, "error": "no monitor is connected"}
        if self._token:
            request = request | {"token": self._token}
        try:
            payload = msgspec.msgpack.encode(request)
        except (OverflowError, UnicodeError) as error:
            return {"ok": False, "error": f"the request cannot be sent ({error})"}
        with self._connect() as socket:
            socket.send(payload)
            patient = request["command"] in PATIENT_COMMANDS or "t_s" in request
            for _ in range(LONGEST_WAIT_MS // ANSWER_WAIT_MS if patient else 1):
                status = self._status
                if self._is_answered(socket):
                    return msgspec.msgpack.decode(socket.recv(copy=False).buffer)
                if status is self._status or not self._link.is_up:
                    break
            return {"ok": False, "error": "the monitor did not answer"}

    def _is_answered(self, socket: zmq.Socket[bytes]) -> bool:
        """No longer than the monitor is there, since a waiting request holds up our own exit."""
        until = time.monotonic() + ANSWER_WAIT_MS / 1000
        while not socket.poll(round(1000 * POLL_S)):
            if time.monotonic() > until or not self._link.is_up or self._stop.is_set():
                return False
        return True

    def _connect(self) -> zmq.Socket[bytes]:
        return self._link.connect(self._status["commands"])

    def _listen(self) -> None:
        while not self._stop.is_set():
            try:
                self._turn()
            except RefusedError:
                self._may_pull = False
                self._stop_pulling()
            except (ValueError, KeyError, TypeError, msgspec.DecodeError, zlib.error) as error:
                self.history.complain(f"The page skipped a message that it cannot read: {error}")

    def _turn(self) -> None:
        link, puller = self._link, self._puller
        link.retry_if_refused()
        wait_s = puller.ask() if puller and link.is_up else POLL_S
        sockets = [link.events, link.socket, *([puller.socket] if puller and puller.socket else [])]
        ready = dict(zmq.zmq_poll([(one, zmq.POLLIN) for one in sockets], math.ceil(1000 * wait_s)))
        if link.events in ready:
            link.take_event()
            self._may_pull = self._is_remote
            if puller:
                puller.hang_up()
        elif link.socket in ready:
            topic, payload = link.socket.recv_multipart()
            self._take(topic.decode(), msgspec.msgpack.decode(payload, type=dict[str, Any]))
        elif puller and puller.socket in ready:
            puller.take()
            if puller.status_at is not None:
                self.history, self.status_at = puller.history, puller.status_at

    def _take(self, topic: str, message: Message) -> None:
        if message["v"] != FORMAT_VERSION:
            raise ValueError(f"format {message['v']}; install the monitor's version of Torsoscope")
        if topic == "status":
            self._take_status(message)
        elif self._puller is None:
            if topic in ROW_TOPICS and message["seq"] > self._seen.get(topic, math.inf) + 1:
                self._catch_up(self.history)
            # What was published while the monitor's history was on its way arrives twice.
            if message["seq"] > self._seen.get(topic, -1):
                self._seen[topic] = message["seq"]
                self.history.add(topic, message)

    def _take_status(self, status: Message) -> None:
        sent_at = self._link.sent_at(status)
        if self._puller and status["commands"] != self._status["commands"]:
            self._puller.hang_up()
        self._status = status
        if self._may_pull and status.get("since"):
            if self._puller is None:
                self._puller, self._run = Puller(self._connect, self._token), None
                self.has_signals = True
                self._link.listen_to("status")
            elif status["state"] == "STALE" and self._puller.status_at is not None:
                self.history.add("status", status)  # a monitor's last words cannot be asked for
            return
        self._stop_pulling()
        self._choose_topics(sent_at)
        if status["run"] == self._run:
            self.history.add("status", status)
        else:
            self._run = status["run"]
            self._catch_up(History())
        self.status_at = sent_at

    def _stop_pulling(self) -> None:
        if self._puller is not None:
            self._puller.hang_up()
        self._puller = None

    def _choose_topics(self, sent_at: float) -> None:
        now = time.monotonic()
        if now - sent_at < LATE_S or not self._is_remote or self._run is None:
            self._timely_at = now
        elif now - self._timely_at > LATE_FOR_S:
            self._signals_at = now + WITHOUT_SIGNALS_S
        self.has_signals = now >= self._signals_at
        self._link.listen_to(*([""] if self.has_signals else ["status", "setup", *ROW_TOPICS]))

    def _catch_up(self, fallback: History) -> None:
        """Start again from the monitor's history, or go on with `fallback` if it is refused."""
        answer = self.command({"command": "history"})
        history = History() if answer["ok"] else fallback
        self._seen = {}
        for topic, message in answer.get("messages", ()):
            history.add(topic, message)
            self._seen[topic] = max(message["seq"], self._seen.get(topic, -1))
        if not answer["ok"]:
            history.complain(f"Earlier results are missing from this page: {answer['error']}")
        history.add("status", self._status)
        self.history = history
        self._timely_at = time.monotonic()
