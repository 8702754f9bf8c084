"""The subscription to a monitor: whether it is connected, and how late its messages come."""

import contextlib
import math
import time
from urllib.parse import urlsplit

import zmq
from zmq.utils.monitor import recv_monitor_message

from torsoscope.core.errors import InputError
from torsoscope.core.link.keys import TOKEN_VARIABLE, client_options
from torsoscope_dashboard.history import Message

# A rig that loses power closes no connection, and a subscriber never sends: only these notice.
HEARTBEAT_MS = 1000
HEARTBEAT_TIMEOUT_MS = 5000
# Without it the system tries a silent host ever more seldom, for minutes.
CONNECT_TIMEOUT_MS = 3000
# More than any two machines' clocks drift apart.
_DRIFT = 2e-4
_REFUSED = (
    zmq.EVENT_HANDSHAKE_FAILED_NO_DETAIL
    | zmq.EVENT_HANDSHAKE_FAILED_PROTOCOL
    | zmq.EVENT_HANDSHAKE_FAILED_AUTH
)
_WATCHED = zmq.EVENT_CONNECTED | zmq.EVENT_HANDSHAKE_SUCCEEDED | zmq.EVENT_DISCONNECTED | _REFUSED
_RETRY_S = 1.0


class Link:
    """One thread reads `socket` and `events`; any may `connect` to another port."""

    def __init__(self, endpoint: str, token: str, *, encrypt: bool, is_remote: bool) -> None:
        self.is_up = False
        # Why the monitor would not have us, if it would not.
        self.refusal = ""
        self._endpoint, self._host = endpoint, _host_of(endpoint)
        self._keys = client_options(token) if encrypt else {}
        self._is_remote = is_remote
        self._topics: tuple[str, ...] = ()
        self._connected_at = self._transit_s = 0.0
        self._retry_at = math.inf
        # What to add to the monitor's clock, by the statuses so far; and the last of those.
        self._offset_s, self._seq, self._heard_at = math.inf, 0, 0.0
        self.socket = self._open(zmq.SUB)
        # A full queue would stop the heartbeats too.
        self.socket.rcvhwm = 0
        self.socket.heartbeat_ivl = HEARTBEAT_MS
        self.socket.heartbeat_timeout = HEARTBEAT_TIMEOUT_MS
        self.events = self.socket.get_monitor_socket(_WATCHED)
        try:
            self.socket.connect(endpoint)
        except zmq.ZMQError as error:
            self.close()
            raise _bad_endpoint(endpoint) from error

    def close(self) -> None:
        self.socket.disable_monitor()
        self.events.close(0)
        self.socket.close()

    def connect(self, port: int) -> zmq.Socket[bytes]:
        """A socket for requests."""
        socket = self._open(zmq.REQ)
        socket.connect(f"tcp://{self._host}:{port}")
        return socket

    def listen_to(self, *topics: str) -> None:
        """The monitor does the filtering, so other topics take nothing from the link."""
        for topic in set(topics) - set(self._topics):
            self.socket.subscribe(topic)
        for topic in set(self._topics) - set(topics):
            self.socket.unsubscribe(topic)
        self._topics = topics

    def take_event(self) -> None:
        event, now = recv_monitor_message(self.events)["event"], time.monotonic()
        self.is_up = event == zmq.EVENT_HANDSHAKE_SUCCEEDED
        if event == zmq.EVENT_CONNECTED:
            self._connected_at, self._retry_at = now, math.inf
        elif self.is_up:
            # A handshake is at least one journey there and back.
            self._transit_s = (now - self._connected_at) / 2 if self._is_remote else 0.0
            self.refusal = ""
            self._forget_clock()
        elif event & _REFUSED:
            self._retry_at = now + _RETRY_S
            self.refusal = (
                f"It refuses: give --encrypt to both or to neither, and the same {TOKEN_VARIABLE}"
            )

    def retry_if_refused(self) -> None:
        """ZeroMQ gives up on a peer of another mechanism, but that may be restarted with ours."""
        if time.monotonic() >= self._retry_at:
            self._retry_at = math.inf
            with contextlib.suppress(zmq.ZMQError):  # it may have forgotten the address already
                self.socket.disconnect(self._endpoint)
            self.socket.connect(self._endpoint)

    def sent_at(self, status: Message) -> float:
        """When a status that has just come was sent, on this machine's monotonic clock.

        The quickest one so far gives the offset of the monitor's clock; the rest were queued.
        """
        now = time.monotonic()
        if status["seq"] < self._seq:  # another monitor, perhaps on a machine that has restarted
            self._forget_clock()
        drifted_s = self._offset_s + _DRIFT * (now - self._heard_at)
        self._offset_s = min(drifted_s, now - status["clock"])
        self._seq, self._heard_at = status["seq"], now
        return float(status["clock"] + self._offset_s - self._transit_s)

    def _forget_clock(self) -> None:
        self._offset_s, self._seq, self._heard_at = math.inf, 0, 0.0

    def _open(self, kind: int) -> zmq.Socket[bytes]:
        socket: zmq.Socket[bytes] = zmq.Context.instance().socket(kind)
        socket.linger = 0
        socket.ipv6 = ":" in self._host
        socket.connect_timeout = CONNECT_TIMEOUT_MS
        for option, value in self._keys.items():
            socket.setsockopt(option, value)
        return socket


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
