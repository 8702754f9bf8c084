"""The ZeroMQ PUB socket. It never waits: a slow subscriber misses messages, and `seq` shows it."""

import threading
import time
import uuid
from collections import Counter
from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

import msgspec
import zmq

from torsoscope.live.options import LOOPBACK
from torsoscope.live.publishing.addresses import PUBLISH_PORT, bind, split_endpoint
from torsoscope.live.publishing.history import History, Numbered
from torsoscope.review.messages import encode
from torsoscope.review.requests import Message

FORMAT_VERSION = 1
# Per subscriber: about 15 s of messages, or 8 MB at 256 leads.
QUEUED_MESSAGES = 600
_LAST_MESSAGES_MS = 500


class Unseen(NamedTuple):
    run: str
    messages: dict[str, list[Numbered]]
    status: msgspec.Raw | None
    # On time.monotonic().
    status_at: float


class Publisher:
    """Any thread may publish."""

    def __init__(self, context: zmq.Context[Any], endpoint: str | None) -> None:
        self.host, port = (LOOPBACK, None) if endpoint is None else split_endpoint(endpoint)
        self._socket = context.socket(zmq.PUB)
        self._socket.sndhwm = QUEUED_MESSAGES
        self._socket.linger = _LAST_MESSAGES_MS
        self.port = bind(self._socket, self.host, port, PUBLISH_PORT)
        self._lock = threading.RLock()
        self._sent: Counter[str] = Counter()
        self._status: msgspec.Raw | None = None
        self._status_at = 0.0
        self.new_run()

    def new_run(self, past: Iterable[tuple[str, Message]] = ()) -> None:
        """Time starts again. The `past` is not sent, being too much at once: it is the history."""
        history, sent = History(), Counter[str]()
        for topic, message in past:
            message = message | {"v": FORMAT_VERSION, "seq": self._sent[topic] + sent[topic]}
            sent[topic] += 1
            history.add(topic, message, encode(message))
        with self._lock:
            self.run = uuid.uuid4().hex[:12]
            self._history = history
            self._sent += sent
            self._setup: Message | None = None
            # The `seq` with which it was first sent.
            self._setup_seq = 0
            # The newest window and beat, with the `per_lead` that the history does not keep.
            self._whole: dict[str, Numbered] = {}

    def new_segment(self, setup: Message) -> None:
        with self._lock:
            self._history.forget_leads()
            self._setup, self._setup_seq = setup | {"run": self.run}, self._sent["setup"]
            self._whole = {}
            self.repeat_setup()

    def repeat_setup(self) -> None:
        with self._lock:
            if self._setup is not None:
                self.publish("setup", self._setup)

    def publish(self, topic: str, message: Message) -> None:
        with self._lock:
            if self._socket.closed:
                return
            message = message | {"v": FORMAT_VERSION, "seq": self._sent[topic]}
            self._sent[topic] += 1
            encoded = encode(message)
            self._socket.send_multipart((topic.encode(), encoded))
            if topic == "status":
                self._status, self._status_at = msgspec.Raw(encoded), time.monotonic()
            if message.pop("per_lead", None) is not None:
                self._whole[topic] = message["seq"], encoded
                encoded = encode(message)
            self._history.add(topic, message, encoded)

    def history(self) -> list[tuple[str, msgspec.Raw]]:
        with self._lock:
            return self._history.messages()

    def unseen(self, run: str, seen: Mapping[str, int]) -> Unseen:
        """What a viewer lacks that has, of that `run`, each topic up to the `seq` in `seen`."""
        with self._lock:
            seen = seen if run == self.run else {}
            messages = self._history.after(seen)
            if seen.get("setup", -1) >= self._setup_seq:
                messages["setup"] = []
            for topic, whole in self._whole.items():
                if messages[topic] and messages[topic][-1][0] == whole[0]:
                    messages[topic][-1] = whole
            return Unseen(self.run, messages, self._status, self._status_at)

    def close(self) -> None:
        with self._lock:
            self._socket.close()
