"""Memory maps that do not grow with the file."""

import mmap
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np

_RELEASE_S = 0.002


def release(held: Any) -> None:
    """Hand back the pages of the memory maps in `held`, which would otherwise count as ours."""
    if isinstance(held, dict | list):
        for inner in list(held.values() if isinstance(held, dict) else held):
            release(inner)
    elif isinstance(held, np.memmap):
        pages = getattr(held, "_mmap", None)
        # Windows has no such call, and takes the pages back as it needs them.
        if pages is not None and (advice := getattr(mmap, "MADV_DONTNEED", None)):
            pages.madvise(advice)


@contextmanager
def releasing(held: Any) -> Iterator[None]:
    """Keep handing them back while a library goes through a whole file in one call."""
    done = threading.Event()

    def work() -> None:
        while not done.wait(_RELEASE_S):
            release(held)

    worker = threading.Thread(target=work, daemon=True)
    worker.start()
    try:
        yield
    finally:
        done.set()
        worker.join()
        release(held)
