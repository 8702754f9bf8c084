"""Memory maps that do not grow with the file."""

import mmap
from typing import Any

import numpy as np


def release(held: Any) -> None:
    """Hand back the pages of the memory maps in `held`, which would otherwise count as ours."""
    if isinstance(held, dict | list):
        for inner in held.values() if isinstance(held, dict) else held:
            release(inner)
    elif isinstance(held, np.memmap):
        pages = getattr(held, "_mmap", None)
        # Windows has no such call, and takes the pages back as it needs them.
        if pages is not None and (advice := getattr(mmap, "MADV_DONTNEED", None)):
            pages.madvise(advice)
