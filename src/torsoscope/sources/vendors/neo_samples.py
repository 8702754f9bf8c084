"""Samples through neo, in bounded memory."""

import mmap
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from torsoscope.core.errors import InputError
from torsoscope.core.stream import Gap
from torsoscope.sources.extra import library
from torsoscope.sources.file_recording import Mark, library_errors

# More jumps than this are no lost packets: the numbers mean something else, or are damaged.
_MOST_GAPS = 10_000


def bare_samples(
    header: Path, path: Path, dtype: str, n_channels: int, by_channel: bool = False
) -> tuple[int, Callable[[int, int], NDArray[Any]]]:
    """The length of a file of nothing but samples, and what reads (samples, channels) of it."""
    rawio = library("neo.rawio", header)
    if not path.is_file():
        raise InputError(f"{header.name} needs its samples, {path.name}. Copy them with it.")
    n_samples = path.stat().st_size // np.dtype(dtype).itemsize // n_channels
    # As one channel, since neo refuses a last row that a crash cut short.
    reader = rawio.RawBinarySignalRawIO(str(path), dtype, nb_channel=1)
    reader.parse_header()

    def values(start: int, stop: int) -> NDArray[Any]:
        return np.array(reader.get_analogsignal_chunk(0, 0, start, stop, 0))

    def read(start: int, stop: int) -> NDArray[Any]:
        with library_errors(path, "file of samples"):
            if by_channel:
                firsts = range(0, n_channels * n_samples, n_samples)
                return np.hstack([values(first + start, first + stop) for first in firsts])
            return values(start * n_channels, stop * n_channels).reshape(-1, n_channels)

    return n_samples, read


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


def counter_gaps(numbers: NDArray[Any], fs: float, notes: list[str]) -> list[Mark]:
    """Where mapped sample numbers jump. They may be stored in rows, among the samples."""
    gaps: list[Mark] = []
    count, last = 0, np.empty(0, np.int64)
    for piece in _pieces(numbers):
        steps = np.diff(piece, prepend=last if count else piece[0] - 1)
        for at in np.flatnonzero(steps != 1)[: _MOST_GAPS + 1]:
            gaps.append(
                (count + int(at), Gap(max(0, int(steps[at]) - 1) / fs, "samples are missing"))
            )
        if len(gaps) > _MOST_GAPS:
            notes.append("The file's sample numbers are uneven, and are not used.")
            return []
        count, last = count + len(piece), piece[-1:]
    return gaps


def _pieces(numbers: NDArray[Any]) -> Iterator[NDArray[np.int64]]:
    rows = max(1, 2**21 // max(1, numbers.strides[0]))
    for first in range(0, len(numbers), rows):
        yield np.array(numbers[first : first + rows], np.int64).ravel()
        release(numbers)
