"""A preallocated ring buffer whose reads are contiguous views."""

import numpy as np

from torsoscope.core.arrays import Floats


class RingBuffer:
    """The last `capacity` rows of a (samples, leads) signal, addressed by sample index.

    A read that would wrap runs on into a second half, to which those rows are copied once. Most
    reads are short, so most of that half is never touched.
    """

    def __init__(self, capacity: int, n_leads: int) -> None:
        self.capacity = capacity
        self.n_leads = n_leads
        # The oldest sample still held, and the next to come.
        self.start = self.stop = 0
        self._rows = np.zeros((2 * capacity, n_leads))
        self._copied = 0  # the second half is up to date before this sample

    def append(self, rows: Floats) -> None:
        self.room(len(rows))[:] = rows
        self.advance(len(rows))

    def room(self, count: int) -> Floats:
        """Where the next `count` samples go: fill it, then `advance`."""
        if count > self.capacity:
            raise IndexError(f"{count} samples do not fit a ring of {self.capacity}")
        first = self.stop % self.capacity
        return self._rows[first : first + count]

    def advance(self, count: int) -> None:
        capacity = self.capacity
        beyond = self.stop % capacity + count - capacity
        self.stop += count
        if self.stop > capacity:
            self.start = self.stop - capacity
        if beyond > 0:
            self._rows[:beyond] = self._rows[capacity : capacity + beyond]
            self._copied = self.stop

    def view(self, start: int, stop: int) -> Floats:
        """Samples `start` to `stop`. Valid until they leave the ring; do not write to it."""
        if not self.start <= start <= stop <= self.stop:
            raise IndexError(f"samples {start}:{stop} are outside {self.start}:{self.stop}")
        capacity = self.capacity
        first = start % capacity
        last = first + stop - start
        if last > capacity and stop > self._copied:
            stale = max(capacity, last - (stop - self._copied))
            self._rows[stale:last] = self._rows[stale - capacity : last - capacity]
            self._copied = stop
        return self._rows[first:last]
