"""A file of nothing but samples, which a header beside it describes."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from torsoscope.core.errors import InputError
from torsoscope.sources.file_recording import library_errors


def bare_samples(
    header: Path, path: Path, dtype: str, n_channels: int, by_channel: bool = False
) -> tuple[int, Callable[[int, int], NDArray[Any]]]:
    """Its length, without a last row that a crash cut short, and what reads (samples, channels)."""
    if not path.is_file():
        raise InputError(f"{header.name} needs its samples, {path.name}. Copy them with it.")
    value_bytes = np.dtype(dtype).itemsize
    n_samples = path.stat().st_size // value_bytes // n_channels

    def read(start: int, stop: int) -> NDArray[Any]:
        with library_errors(path, "file of samples"), path.open("rb") as file:

            def values(first: int, width: int) -> NDArray[Any]:
                file.seek(first * value_bytes)
                return np.fromfile(file, dtype, (stop - start) * width).reshape(-1, width)

            if by_channel:
                return np.hstack([values(at * n_samples + start, 1) for at in range(n_channels)])
            return values(start * n_channels, n_channels)

    return n_samples, read
