"""The page's end of the monitor's two sockets: messages in, commands out."""

import math
import threading
from typing import Any
from urllib.parse import urlsplit

import msgspec
import zmq

from torsoscope.core.errors import InputError
from torsoscope_dashboard.history import History, Message

FORMAT_VERSION = 1
POLL_MS = 100
ANSWER_WAIT_MS = 5000
# An answer about the past may take as long as a first compile, while the status keeps coming.
LONGEST_WAIT_MS = 180_000
PATIENT_COMMANDS = (
    "overview", "rows", "moment", "find", "correct", "remove", "undo", "redo", "rig", "run",
)  # fmt: skip
# Losing one of these would leave a hole in the history; the other topics are soon repeated.
ROW_TOPICS = ("window", "beat", "episode", "tachycardia", "event", "attempt", "phase")


class Subscriber:
    """Keeps `history` up to date from a thread: zmq.asyncio fails on Windows' default loop."""

    def __init__(self, endpoint: str, token: str) -> None:
        self.endpoint = endpoint
        self.history = History()
        self._token = token
        self._host = _host_of(endpoint)
        self._status: Message = {}
        self._seen: dict[str, int] = {}
        self._stop = threading.Event()
        self._thread = threading.Thread(target=self._listen, name="subscriber", daemon=True)
        self._socket = self._open(zmq.SUB)
        self._socket.subscribe(b"")
        try:
            self._socket.connect(endpoint)
        except zmq.ZMQError as error:
            self._socket.close()
            raise _bad_endpoint(endpoint) from error

    def start(self) -> None:
        self._thread.start()

    def close(self) -> None:
        self._stop.set()
        if self._thread.is_alive():
            self._thread.join()
        self._socket.close()

    def command(self, request: Message) -> Message:
        """Send one command and return the monitor's answer. Any thread may call this."""
        if not self._status:
            return {"ok": False, "error": "no monitor is connected"}
        if self._token:
            request = request | {"token": self._token}
        try:
            payload = msgspec.msgpack.encode(request)
        except (OverflowError, UnicodeError) as error:
            return {"ok": False, "error": f"the request cannot be sent ({error})"}
        with self._open(zmq.REQ) as socket:
            socket.connect(f"tcp://{self._host}:{self._status['commands']}")
            socket.send(payload)
            patient = request["command"] in PATIENT_COMMANDS or "t_s" in request
            for _ in range(LONGEST_WAIT_MS // ANSWER_WAIT_MS if patient else 1):
                status = self._status
                if socket.poll(ANSWER_WAIT_MS):
                    return msgspec.msgpack.decode(socket.recv(copy=False).buffer)
                if status is self._status or self._stop.is_set():
                    break
            return {"ok": False, "error": "the monitor did not answer"}

    def _open(self, kind: int) -> zmq.Socket[bytes]:
        socket: zmq.Socket[bytes] = zmq.Context.instance().socket(kind)
        socket.linger = 0
        socket.ipv6 = ":" in self._host
        return socket

    def _listen(self) -> None:
        while not self._stop.is_set():
            if not self._socket.poll(POLL_MS):
                continue
            frames = self._socket.recv_multipart()
            try:
                topic, payload = frames
                self._take(topic.decode(), msgspec.msgpack.decode(payload, type=dict[str, Any]))
            except (ValueError, KeyError, TypeError, msgspec.DecodeError) as error:
                self.history.complain(f"The page skipped a message that it cannot read: {error}")

    def _take(self, topic: str, message: Message) -> None:
        if message["v"] != FORMAT_VERSION:
            raise ValueError(f"format {message['v']}; install the monitor's version of Torsoscope")
        if topic == "status":
            is_new_run = message["run"] != self._status.get("run")
            self._status = message
            if is_new_run:
                self._catch_up(History())
        elif topic in ROW_TOPICS and message["seq"] > self._seen.get(topic, math.inf) + 1:
            self._catch_up(self.history)
        # What was published while the monitor's history was on its way arrives twice.
        if message["seq"] > self._seen.get(topic, -1):
            self._seen[topic] = message["seq"]
            self.history.add(topic, message)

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


def _host_of(endpoint: str) -> str:
    """The host of a tcp:// endpoint, as ZeroMQ writes it."""
    try:
        parts = urlsplit(endpoint)
        if parts.scheme == "tcp" and parts.hostname and parts.port:
            return parts.netloc.rpartition(":")[0]
    except ValueError as error:
        raise _bad_endpoint(endpoint) from error
    raise _bad_endpoint(endpoint)


def _bad_endpoint(endpoint: str) -> InputError:
    return InputError(
        f"cannot connect to {endpoint!r}; give the monitor's --publish endpoint as tcp://HOST:PORT"
    )
