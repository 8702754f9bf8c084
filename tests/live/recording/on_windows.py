"""`torsoscope`, over disks that fail on order and as much of Windows as it calls.

SIGUSR1 closes the console: the handlers run in a new thread, and the process ends when one of
them returns. Each execution state that is asked for is printed.
"""

import ctypes
import os
import signal
import threading
from types import SimpleNamespace
from unittest import mock

from disks import run

CTRL_CLOSE_EVENT = 2
handlers = []


def set_handler(handler, add):
    handlers.append(handler) if add else handlers.remove(handler)


def set_execution_state(flags):
    os.write(1, f"Execution state: {flags:#x}\n".encode())
    return 0x80000000


def close_console():
    any(handler(CTRL_CLOSE_EVENT) for handler in reversed(handlers))
    os._exit(99)


if __name__ == "__main__":
    os.environ.pop("WAKEPY_FAKE_SUCCESS", None)
    with mock.patch("platform.system", return_value="Windows"):
        import wakepy  # noqa: F401 (it chooses its methods as it is imported)
    ctypes.windll = SimpleNamespace(
        kernel32=SimpleNamespace(
            SetConsoleCtrlHandler=set_handler, SetThreadExecutionState=set_execution_state
        )
    )
    closing = threading.Thread(target=close_console, daemon=True)
    signal.signal(signal.SIGUSR1, lambda *_: closing.start())
    run()
