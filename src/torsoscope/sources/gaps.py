"""Finds lost samples from a stream's raw time stamps.

Stamps are compared with the sample count. Jitter comes and goes, and drift is slow, but lost
samples leave every later stamp late. Losses under `MIN_GAP_S` cannot be told from jitter.
"""

import numpy as np
from msgspec import Struct

from torsoscope.core.arrays import Floats, Mask
from torsoscope.core.stream import Chunk, Gap

# Well above the BioSemi app's jitter, whose chunks come every 13 ms.
MIN_GAP_S = 0.05
# Stamps that fall back by less than this are taken to have been late before.
MIN_RESET_S = 1.0
# A step is believed once it has lasted this long. Drift is followed at the same pace.
CONFIRM_S = 0.25
# The longest backlog, stamped as it was sent, that is not mistaken for a gap.
MAX_HOLD_S = 5.0


class Step(Struct, frozen=True):
    """A lasting jump of the stamps, just before sample `index`. Negative: a clock reset."""

    index: int
    step_s: float

    def gap(self) -> Gap:
        if self.step_s < 0:
            return Gap(0.0, "the sender's clock was reset")
        return Gap(self.step_s, "samples were lost")


class GapFinder:
    """Takes stamps in pieces of any size; the steps that it finds do not depend on the sizes."""

    def __init__(self, fs: float) -> None:
        self.fs = fs
        # No step will be found before this sample any more.
        self.settled = 0
        self._block = max(2, round(CONFIRM_S * fs))
        self._max_hold = max(self._block, round(MAX_HOLD_S * fs))
        self._stamps: Floats = np.empty(0)
        self._first = 0  # the index of _stamps[0]
        self._due = np.nan  # the stamp that it should have

    def feed(self, stamps: Floats) -> list[Step]:
        self._stamps = np.concatenate((self._stamps, stamps))
        return self._scan(final=False)

    def finish(self) -> list[Step]:
        """Decide on the samples still in doubt. Feeding may go on afterwards."""
        return self._scan(final=True)

    def _scan(self, final: bool) -> list[Step]:
        steps = []
        while len(self._stamps):
            if np.isnan(self._due):
                known = np.flatnonzero(np.isfinite(self._stamps))
                self._drop(int(known[0]) if len(known) else len(self._stamps), 0.0)
                if len(known):
                    self._due = self._stamps[0]
                continue
            late = self._lateness(self._block)
            calm = np.flatnonzero(_calm(late))
            doubt = int(calm[-1]) + 1 if len(calm) else 0
            if doubt == len(late) < self._block:
                self.settled = self._first + doubt
                break
            drift = float(np.median(late[calm])) if len(calm) else 0.0
            if doubt == self._block:
                self._drop(doubt, drift)
                continue
            ahead, complete = self._ahead(doubt)
            if (back := _calm(ahead)).any():
                self._drop(doubt + int(back.argmax()), drift)
            elif complete or final:
                nearest = ahead[np.abs(ahead).argmin()]
                step_s = float(np.median(ahead[np.abs(ahead - nearest) <= MIN_GAP_S / 2]))
                self._drop(doubt, step_s)
                steps.append(Step(self._first, step_s))
            else:
                self.settled = self._first + doubt
                break
        return steps

    def _lateness(self, count: int) -> Floats:
        stamps = self._stamps[:count]
        late = stamps - self._due - np.arange(len(stamps)) / self.fs
        late[~np.isfinite(late)] = 0.0
        return late

    def _ahead(self, start: int) -> tuple[Floats, bool]:
        """Lateness from `start` until both samples and stamps have run for CONFIRM_S."""
        late = self._lateness(start + self._max_hold)[start:]
        elapsed = late - late[0] + np.arange(len(late)) / self.fs
        enough = np.flatnonzero(elapsed[self._block :] >= CONFIRM_S)
        if len(enough):
            return late[: self._block + enough[0] + 1], True
        return late, len(late) == self._max_hold

    def _drop(self, count: int, shift_s: float) -> None:
        self._stamps = self._stamps[count:]
        self._first += count
        self._due += count / self.fs + shift_s
        self.settled = max(self.settled, self._first)


def _calm(late: Floats) -> Mask:
    return (late <= MIN_GAP_S) & (late >= -MIN_RESET_S)


class GapSplitter:
    """Puts each gap in its exact place, by holding samples back while their stamps are in doubt."""

    def __init__(self, fs: float) -> None:
        self._finder = GapFinder(fs)
        self._held: list[Chunk] = []
        self._released = 0

    def feed(self, chunk: Chunk) -> list[Chunk | Gap]:
        assert chunk.stamps is not None
        self._held.append(chunk)
        return self._release(self._finder.feed(chunk.stamps))

    def finish(self) -> list[Chunk | Gap]:
        """Release everything. Feeding may go on afterwards."""
        return self._release(self._finder.finish())

    def _release(self, steps: list[Step]) -> list[Chunk | Gap]:
        items: list[Chunk | Gap] = []
        for step in steps:
            items += [*self._take(step.index), step.gap()]
        return [*items, *self._take(self._finder.settled)]

    def _take(self, stop: int) -> list[Chunk]:
        taken = []
        while self._released < stop:
            chunk, count = self._held.pop(0), stop - self._released
            if count < len(chunk.data):
                assert chunk.stamps is not None
                self._held.insert(0, Chunk(chunk.data[count:], chunk.stamps[count:]))
                chunk = Chunk(chunk.data[:count], chunk.stamps[:count])
            taken.append(chunk)
            self._released += len(chunk.data)
        return taken
