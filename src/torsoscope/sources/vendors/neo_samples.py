"""Samples through neo, in bounded memory."""

from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from torsoscope.core.errors import InputError
from torsoscope.core.stream import Gap
from torsoscope.sources.extra import library
from torsoscope.sources.file_recording import Mark, library_errors
from torsoscope.sources.mapped import release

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


def counter_gaps(numbers: NDArray[Any], fs: float, notes: list[str], every: int = 1) -> list[Mark]:
    """Where the mapped numbers of `every` so many samples jump. They may be stored in rows."""
    gaps: list[Mark] = []
    count, last = 0, np.empty(0, np.int64)
    for piece in _pieces(numbers):
        lost = np.diff(piece, prepend=last if count else piece[0] - every) - every
        for at in np.flatnonzero(lost)[: _MOST_GAPS + 1].tolist():
            gap = Gap(max(0, int(lost[at])) / fs, "samples are missing")
            gaps.append((every * (count + at), gap))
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
