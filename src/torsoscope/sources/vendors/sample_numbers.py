"""The gaps that a file's own numbering of its samples shows, found in bounded memory."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from torsoscope.core.stream import Gap
from torsoscope.sources.file_recording import Mark
from torsoscope.sources.mapped import release

# More jumps than this are no lost packets: the numbers mean something else, or are damaged.
_MOST_GAPS = 10_000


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
