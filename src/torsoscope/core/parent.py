"""The pipe from the process that started this one."""

import os
import sys
import threading
from collections.abc import Callable


def take_standard_input() -> int:
    """A descriptor of its own for that pipe; standard input is empty from now on.

    On Windows, loading a library such as SciPy's looks at standard input, and hangs for as long
    as another thread waits to read from it.
    """
    own = os.dup(sys.stdin.fileno())
    empty = os.open(os.devnull, os.O_RDONLY)
    os.dup2(empty, sys.stdin.fileno())
    os.close(empty)
    return own


def end_with_parent(end: Callable[[], object] = lambda: os._exit(0)) -> None:
    """Call `end` once that pipe closes. By default it exits at once, even while compiling."""

    def watch(pipe: int) -> None:
        while os.read(pipe, 1024):
            pass
        end()

    threading.Thread(target=watch, args=(take_standard_input(),), daemon=True).start()
