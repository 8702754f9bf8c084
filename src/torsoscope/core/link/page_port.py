"""The page's port, which stays one program's even while no process is listening on it.

A page's process takes a moment to start, and may die and be started again. Meanwhile another
monitor would find the port free, and the first operator's browser would show the second rig. So
whoever wants a page's port first takes the UDP port of that number, on which nothing is ever read,
and keeps it. Unlike a listening socket it need not be handed to a child, which is hard on Windows.
"""

import socket

from torsoscope.core.errors import InputError

USUAL_PORT = 8050
EVERYWHERE = {"*": "127.0.0.1", "0.0.0.0": "127.0.0.1", "::": "::1"}
_ANY_PORT_TRIES = 8


class PagePort:
    """A `port` of None is the usual one, or any if that is taken; 0 is any."""

    def __init__(self, host: str, port: int | None) -> None:
        any_port = [0] * _ANY_PORT_TRIES
        for attempt in [USUAL_PORT, *any_port] if port is None else [port] if port else any_port:
            try:
                self._take(host, attempt)
            except (OSError, OverflowError) as error:
                failure = error
            else:
                return
        raise _refusal(host, attempt, failure)

    def __enter__(self) -> "PagePort":
        return self

    def __exit__(self, *_: object) -> None:
        self.listener.close()
        self._claim.close()

    def _take(self, host: str, port: int) -> None:
        self.listener = _listen(host, port)
        address, self.number = self.listener.getsockname()[:2]
        self._claim = socket.socket(self.listener.family, socket.SOCK_DGRAM)
        try:
            self._claim.bind((EVERYWHERE.get(address, address), self.number))
        except OSError:
            self.__exit__()
            raise


def listen_on_claimed(host: str, port: int) -> socket.socket:
    """For the page's process, whose parent holds the claim."""
    try:
        return _listen(host, port)
    except (OSError, OverflowError) as error:
        raise _refusal(host, port, error) from error


def _listen(host: str, port: int) -> socket.socket:
    family = socket.AF_INET6 if ":" in host else socket.AF_INET
    return socket.create_server((host, port), family=family)


def _refusal(host: str, port: int, error: Exception) -> InputError:
    cause = (getattr(error, "strerror", None) or str(error)).partition(" (while")[0]
    return InputError(
        f"cannot serve the page on {host}:{port} ({cause}); choose another --port or --host"
    )
