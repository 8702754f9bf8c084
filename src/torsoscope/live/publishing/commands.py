"""The command socket: one MessagePack request, one answer."""

import contextlib
import secrets
import threading
from collections.abc import Callable
from functools import partial
from typing import Any, get_args, get_type_hints

import msgspec
import zmq

from torsoscope.core.errors import InputError
from torsoscope.core.link.keys import TOKEN_VARIABLE
from torsoscope.core.plain_words import convert_table
from torsoscope.core.stream import Action
from torsoscope.live.problems import cause
from torsoscope.live.publishing.addresses import COMMAND_PORT, bind
from torsoscope.review.messages import encode
from torsoscope.review.requests import EDITS, QUESTIONS, Message, Request

MAX_TEXT = 2000
# Anything larger is no command, and its sender is disconnected.
_MAX_REQUEST_BYTES = 1_000_000
_WAITING_ANSWERS = 8

ACTIONS: tuple[str, ...] = get_args(get_type_hints(Action)["kind"])
# What the operator has typed is never lost. Leaving out a lead is only a way of looking.
TYPED = ("note", "phase", "site")
REPLAY_COMMANDS = ("pause", "resume", "speed", "seek")
CONTROLS = ("run", "rig")

# Takes an encoded answer, from any thread.
Reply = Callable[[bytes], None]
# Returns the answer's extra keys, or raises InputError; or returns None, and replies later.
Obey = Callable[[Request, Reply], Message | None]


def unknown_command(request: Request) -> InputError:
    names = ", ".join((*ACTIONS, *REPLAY_COMMANDS, *QUESTIONS, *EDITS, *CONTROLS))
    return InputError(f"{request.command[:40]!r} is no command; use {names} or history")


def answer_of(command: Callable[[], Message | None]) -> Message | None:
    """None if it will reply later."""
    try:
        extra = command()
    except InputError as error:
        return {"ok": False, "error": str(error)}
    except Exception as error:  # no command is worth the recording
        return {"ok": False, "error": f"the command failed ({cause(error)})"}
    return None if extra is None else {"ok": True, **extra}


class CommandSocket:
    """An answer that takes time holds up no other. An empty `token` asks none."""

    def __init__(self, context: zmq.Context[Any], host: str, token: str) -> None:
        self._token = token
        self._socket = context.socket(zmq.ROUTER)
        self._socket.maxmsgsize = _MAX_REQUEST_BYTES
        self._socket.sndhwm = self._socket.rcvhwm = _WAITING_ANSWERS
        # Late answers come through these, since only one thread may use a socket.
        self._late_in, self._late_out = context.socket(zmq.PUSH), context.socket(zmq.PULL)
        self._late_lock = threading.Lock()
        self._poller = zmq.Poller()
        for socket in (self._socket, self._late_in, self._late_out):
            socket.linger = 0
        for socket in (self._socket, self._late_out):
            self._poller.register(socket, zmq.POLLIN)
        self._late_out.bind(f"inproc://answers-{id(self)}")
        self._late_in.connect(f"inproc://answers-{id(self)}")
        self.port = bind(self._socket, host, None, COMMAND_PORT)

    def serve(self, obey: Obey, wait_s: float) -> None:
        """Take one request, or pass on one late answer, if either comes within `wait_s`."""
        ready = dict(self._poller.poll(round(1000 * wait_s)))
        if self._late_out in ready:
            self._socket.send_multipart(self._late_out.recv_multipart(copy=False), copy=False)
        if self._socket not in ready:
            return
        frames = self._socket.recv_multipart()
        if b"" not in frames[:-1]:  # it is not from a REQ socket
            return
        sender = frames[: frames.index(b"") + 1]
        reply = partial(self._reply, sender)
        if answer := answer_of(lambda: obey(self._checked(frames[len(sender)]), reply)):
            self._socket.send_multipart([*sender, encode(answer)])

    def close(self) -> None:
        with self._late_lock:
            for socket in (self._socket, self._late_in, self._late_out):
                socket.close()

    def _reply(self, sender: list[bytes], answer: bytes) -> None:
        with self._late_lock, contextlib.suppress(zmq.ZMQError):  # closed meanwhile
            self._late_in.send_multipart([*sender, answer], zmq.NOBLOCK, copy=False)

    def _checked(self, payload: bytes) -> Request:
        try:
            sent = msgspec.msgpack.decode(payload, type=dict[str, Any])
        except (msgspec.DecodeError, ValueError, RecursionError):
            sent = {}
        if "command" not in sent:
            raise InputError("the request cannot be read; send a MessagePack map with `command`")
        known = {key: sent[key] for key in Request.__struct_fields__ if key in sent}
        request = convert_table(known, Request, "the request cannot be read")
        if self._token and not secrets.compare_digest(request.token.encode(), self._token.encode()):
            raise InputError(
                f"the token is missing or wrong; set {TOKEN_VARIABLE} to the monitor's"
            )
        if len(request.text) > MAX_TEXT:
            raise InputError(f"the text is too long; keep it to {MAX_TEXT} characters")
        return msgspec.structs.replace(request, token="")
