"""Keeps a long run's memory flat."""

import ctypes
import sys


def give_back_memory() -> None:
    """glibc keeps what has been freed: a disk's backlog, or the engine's buffers at a gap."""
    if sys.platform == "linux":
        getattr(ctypes.CDLL(None), "malloc_trim", int)(0)
