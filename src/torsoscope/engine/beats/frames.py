"""Recent frames, stored so that a kernel can write the next ones in place."""

import numpy as np

from torsoscope.core.arrays import Floats


class Frames:
    """Frames `start` to `stop`, the last `capacity` of a (frames, channels) signal.

    A `RingBuffer` copies each row in twice, which for a tick's few frames costs as much as
    computing them. Here they are written once, and move to the front when the room is used up.
    """

    def __init__(self, capacity: int, n_channels: int) -> None:
        self.start = self.stop = 0
        self._capacity = capacity
        self._rows = np.zeros((2 * capacity, n_channels))
        self._front = 0  # the frame in the first row

    def grow(self, count: int) -> Floats:
        """Add `count` frames, at most `capacity`, and return them for the caller to fill."""
        if self.stop + count - self._front > len(self._rows):
            self._rows[: self.stop - self.start] = self.view(self.start, self.stop)
            self._front = self.start
        first = self.stop - self._front
        self.stop += count
        self.start = max(0, self.stop - self._capacity)
        return self._rows[first : first + count]

    def view(self, start: int, stop: int) -> Floats:
        """Frames `start` to `stop`, valid until the next `grow`."""
        if not self.start <= start <= stop <= self.stop:
            raise IndexError(f"frames {start}:{stop} are outside {self.start}:{self.stop}")
        return self._rows[start - self._front : stop - self._front]
