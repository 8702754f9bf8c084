"""A preallocated ring buffer whose reads are contiguous views."""

import numpy as np

from torsoscope.core.arrays import Floats


class RingBuffer:
    """The last `capacity` rows of a (samples, leads) signal, addressed by sample index.

    Every row is stored twice, `capacity` apart, so no read has to wrap or copy.
    """

    def __init__(self, capacity: int, n_leads: int) -> None:
        self.capacity = capacity
        self.n_leads = n_leads
        self.stop = 0
        self._rows = np.zeros((2 * capacity, n_leads))

    @property
    def start(self) -> int:
        """The oldest sample still held."""
        return max(0, self.stop - self.capacity)

    def append(self, rows: Floats) -> None:
        count, capacity = len(rows), self.capacity
        if count > capacity:
            raise IndexError(f"{count} samples do not fit a ring of {capacity}")
        first = self.stop % capacity
        self._rows[first : first + count] = rows
        unwrapped = min(count, capacity - first)
        self._rows[first + capacity : first + capacity + unwrapped] = rows[:unwrapped]
        if unwrapped < count:
            self._rows[: count - unwrapped] = rows[unwrapped:]
        self.stop += count

    def view(self, start: int, stop: int) -> Floats:
        """Samples `start` to `stop`. Valid until they leave the ring; do not write to it."""
        if not self.start <= start <= stop <= self.stop:
            raise IndexError(f"samples {start}:{stop} are outside {self.start}:{self.stop}")
        first = start % self.capacity
        return self._rows[first : first + stop - start]
