"""The command socket: one MessagePack request, one answer."""

import secrets
from collections.abc import Callable
from typing import Any

import msgspec
import zmq
from msgspec import Struct

from torsoscope.core.errors import InputError
from torsoscope.live.problems import cause
from torsoscope.live.publishing.addresses import COMMAND_PORT, TOKEN_VARIABLE, bind
from torsoscope.live.publishing.publisher import Message, encode

MAX_TEXT = 2000
# Anything larger is no command, and its sender is disconnected.
_MAX_REQUEST_BYTES = 1_000_000
_WAITING_ANSWERS = 8


class Request(Struct, frozen=True):
    command: str
    text: str = ""
    value: float | None = None
    token: str = ""


class CommandSocket:
    """`obey` returns the answer's extra keys, or raises InputError. An empty `token` asks none."""

    def __init__(self, context: zmq.Context[Any], host: str, token: str) -> None:
        self._token = token
        self._socket = context.socket(zmq.REP)
        self._socket.linger = 0
        self._socket.maxmsgsize = _MAX_REQUEST_BYTES
        self._socket.sndhwm = self._socket.rcvhwm = _WAITING_ANSWERS
        self.port = bind(self._socket, host, None, COMMAND_PORT)

    def serve(self, obey: Callable[[Request], Message], wait_s: float) -> None:
        """Answer one request, if one comes within `wait_s`."""
        if not self._socket.poll(round(1000 * wait_s)):
            return
        try:
            frames = self._socket.recv_multipart(zmq.NOBLOCK)
        except zmq.Again:  # it was not from a REQ socket, and has been dropped
            return
        try:
            answer = {"ok": True, **obey(self._checked(frames[0]))}
        except InputError as error:
            answer = {"ok": False, "error": str(error)}
        except Exception as error:  # no command is worth the recording
            answer = {"ok": False, "error": f"the command failed ({cause(error)})"}
        self._socket.send(encode(answer))

    def close(self) -> None:
        self._socket.close()

    def _checked(self, payload: bytes) -> Request:
        try:
            request = msgspec.msgpack.decode(payload, type=Request)
        except (msgspec.DecodeError, ValueError) as error:
            raise InputError(
                f"the request cannot be read ({error}); send a MessagePack map with `command`"
            ) from error
        if self._token and not secrets.compare_digest(request.token.encode(), self._token.encode()):
            raise InputError(
                f"the token is missing or wrong; set {TOKEN_VARIABLE} to the monitor's"
            )
        if len(request.text) > MAX_TEXT:
            raise InputError(f"the text is too long; keep it to {MAX_TEXT} characters")
        return request
