"""The pipe from the process that started this one."""

import os
import sys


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
