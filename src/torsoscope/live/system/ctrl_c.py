"""Ctrl-C and its like, as a wish that a command grants when it can."""

import ctypes
import signal
import time
from collections.abc import Iterator
from contextlib import contextmanager

_ENDING_SIGNALS = ("SIGINT", "SIGTERM", "SIGHUP", "SIGBREAK")
# Windows' events for closing the console, logging off and shutting down.
_CLOSING_EVENTS = (2, 5, 6)
# Longer than Windows waits, which is 5 s for a console.
_HOLD_S = 60.0
# Windows must never call a handler that has been collected.
_handlers: list[object] = []


@contextmanager
def ending_signals() -> Iterator[list[int]]:
    """The signals received so far. They only ask: nothing is cut short half-way."""
    received: list[int] = []
    numbers = [getattr(signal, name) for name in _ENDING_SIGNALS if hasattr(signal, name)]
    # nohup's wish is respected.
    numbers = [n for n in numbers if n == signal.SIGINT or signal.getsignal(n) != signal.SIG_IGN]
    before = {n: signal.signal(n, lambda number, _: received.append(number)) for n in numbers}
    _hear_console_close(received)
    try:
        yield received
    finally:
        for number, handler in before.items():
            signal.signal(number, handler)


def _hear_console_close(received: list[int]) -> None:
    """Windows ends the process as soon as the handler returns, so the handler does not.

    It stays to the end of the process, since removing a handler waits for one that is running.
    """
    if (windows := getattr(ctypes, "windll", None)) is None:
        return

    def handle(event: int) -> bool:
        if event not in _CLOSING_EVENTS:
            return False
        received.append(signal.SIGTERM)
        time.sleep(_HOLD_S)
        return True

    prototype = getattr(ctypes, "WINFUNCTYPE", ctypes.CFUNCTYPE)(ctypes.c_int, ctypes.c_uint)
    _handlers.append(prototype(handle))
    windows.kernel32.SetConsoleCtrlHandler(_handlers[-1], True)
