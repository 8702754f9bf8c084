"""The ZeroMQ PUB socket. It never waits: a slow subscriber misses messages, and `seq` shows it."""

import threading
import uuid
from collections import Counter
from typing import Any

import msgspec
import numpy as np
import zmq

from torsoscope.live.options import LOOPBACK
from torsoscope.live.publishing.addresses import PUBLISH_PORT, bind, split_endpoint
from torsoscope.live.publishing.history import History

FORMAT_VERSION = 1
# Per subscriber: about 15 s of messages, or 8 MB at 256 leads.
QUEUED_MESSAGES = 600
_LAST_MESSAGES_MS = 500

Message = dict[str, Any]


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
        self.new_run()

    def new_run(self) -> None:
        """Time starts again."""
        with self._lock:
            self.run = uuid.uuid4().hex[:12]
            self._history = History()
            self._setup: Message | None = None

    def new_segment(self, setup: Message) -> None:
        with self._lock:
            self._history.forget_leads()
            self._setup = setup | {"run": self.run}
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
            if message.pop("per_lead", None) is not None:
                encoded = encode(message)
            self._history.add(topic, message, encoded)

    def history(self) -> list[tuple[str, msgspec.Raw]]:
        with self._lock:
            return self._history.messages()

    def close(self) -> None:
        with self._lock:
            self._socket.close()


def encode(message: Message) -> bytes:
    return msgspec.msgpack.encode(message, enc_hook=_plain)


def _plain(value: object) -> object:
    """Arrays travel as little-endian float32."""
    if isinstance(value, np.ndarray):
        return np.ascontiguousarray(value, dtype="<f4").tobytes()
    if isinstance(value, np.generic):
        return value.item()
    raise NotImplementedError(f"a message cannot hold a {type(value).__name__}")
