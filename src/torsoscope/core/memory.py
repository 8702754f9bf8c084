"""Keeps a process that runs for hours from holding on to memory that it has freed.

glibc would: a disk's backlog, the engine's buffers at each gap, whatever a thread last worked on.
"""

import ctypes
import platform
import sys
import threading
import time
from functools import cache

_M_TRIM_THRESHOLD, _M_MMAP_THRESHOLD, _M_ARENA_MAX = -1, -3, -8
_PR_SET_THP_DISABLE = 41
# Larger blocks are mapped by themselves, and so returned when freed. A tick's arrays are smaller.
_MAPPED_FROM_BYTES = 2**22
_KEPT_FREE_BYTES = 2**24
_TRIM_EVERY_S = 10.0


@cache
def keep_memory_flat() -> None:
    """Call it before any thread is started."""
    if sys.platform != "linux" or platform.libc_ver()[0] != "glibc":
        return
    libc = ctypes.CDLL(None)
    # One heap for all threads, since the free end of any further one is never trimmed.
    libc.mallopt(_M_ARENA_MAX, 1)
    libc.mallopt(_M_MMAP_THRESHOLD, _MAPPED_FROM_BYTES)
    libc.mallopt(_M_TRIM_THRESHOLD, _KEPT_FREE_BYTES)
    # The kernel would fill the trimmed holes again, to make huge pages of them.
    libc.prctl(_PR_SET_THP_DISABLE, *map(ctypes.c_ulong, (1, 0, 0, 0)))

    def trim() -> None:
        while True:
            time.sleep(_TRIM_EVERY_S)
            libc.malloc_trim(0)

    threading.Thread(target=trim, name="memory", daemon=True).start()
