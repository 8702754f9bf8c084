"""Finds lost samples from a stream's raw time stamps.

Stamps are compared with the sample count. Jitter comes and goes, and drift is slow, but lost
samples leave every later stamp late. Losses under `MIN_GAP_S` cannot be told from jitter.

Many senders stamp samples as they arrive, a burst at a time. Only the last of a burst then tells
the time, and only roughly: so evidence is counted in such stamps, and weighed against how far the
stamps have lately fallen back, which no loss can cause.
"""

import statistics
from collections import deque

import numpy as np
from msgspec import Struct

from torsoscope.core.arrays import Floats, Mask
from torsoscope.core.stream import Chunk, Gap
from torsoscope.sources.stamped_rate import StampedRate

# Well above the BioSemi app's jitter, whose chunks come every 13 ms.
MIN_GAP_S = 0.05
# Stamps that fall back by less than this are taken to have been late before.
MIN_RESET_S = 1.0
# A step is believed once it has lasted this long. Drift is followed at the same pace.
CONFIRM_S = 0.25
# The same, for stamps that are rough or not yet known to be smooth.
ROUGH_CONFIRM_S = 2.0
# And in either case, once so many stamps that tell the time have shown it.
_WITNESSES = 4
# The longest backlog, stamped as it was sent, that is not mistaken for a gap.
MAX_HOLD_S = 5.0
# A loss of this length is found however rough the stamps are.
MAX_TOLERANCE_S = 0.2
# Stamps are rough when they have fallen back twice in this time.
_MEMORY_S = 30.0
# They are known to be smooth after many readings of the clock, or so long without any jitter.
_UNKNOWN_FOR_S = 3.0
_FEW_READINGS = 24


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

    def __init__(self, fs: float, *, live: bool = True) -> None:
        """In a file nobody waits for the samples, so every step is given time to be undone."""
        self.fs = fs
        # No step will be found before this sample any more.
        self.settled = 0
        self.rate = StampedRate(fs, _MEMORY_S if live else None)
        self._live = live
        self._max_hold = self._count(MAX_HOLD_S)
        self._stamps: Floats = np.empty(0)
        self._first = 0  # the index of _stamps[0]
        self._due = np.nan  # the stamp that it should have
        self._last_late = np.nan  # of the last stamp before it that told the time
        self._falls: deque[tuple[int, float]] = deque()  # where, and by how many seconds
        self._readings = 0
        self._adapt()

    def feed(self, stamps: Floats) -> list[Step]:
        self._stamps = np.concatenate((self._stamps, np.where(np.isinf(stamps), np.nan, stamps)))
        return self._scan(final=False)

    def finish(self) -> list[Step]:
        """Decide on the samples still in doubt. Feeding may go on afterwards."""
        return self._scan(final=True)

    def _scan(self, final: bool) -> list[Step]:
        steps = []
        while len(self._stamps) and (not np.isnan(self._due) or self._begin()):
            late = self._lateness(self._block)
            calm = self._calm(late)
            doubt = len(calm) - int(calm[::-1].argmax()) if calm.any() else 0
            self.settled = max(self.settled, self._first + doubt)
            if doubt == len(self._stamps):
                break
            if doubt == self._block:
                self._drop(doubt, self._drift(late, calm))
                continue
            ahead, complete = self._ahead(doubt)
            if (back := self._calm(ahead)).any():
                self._drop(doubt + int(back.argmax()), self._drift(late, calm))
            elif complete or (final and not self._is_cut_burst(doubt, ahead)):
                if ahead.max() < 0:  # a reset, which later drift would seem to shorten
                    ahead = ahead[: self._count(CONFIRM_S)]
                nearest = ahead[np.abs(ahead).argmin()]
                step_s = float(np.median(ahead[np.abs(ahead - nearest) <= MIN_GAP_S / 2]))
                self._drop(doubt, step_s)
                self._last_late = np.nan
                self.rate.cut()
                steps.append(Step(self._first, step_s))
            else:
                if final:
                    self._drop(len(self._stamps), 0.0)
                break
        return steps

    def _begin(self) -> bool:
        """Take the time from the first stamp that tells it; False if none has come yet."""
        telling = _telling(self._stamps, self.fs)
        skipped = int(telling.argmax()) if telling.any() else len(telling) - 1
        self._stamps, self._first = self._stamps[skipped:], self._first + skipped
        self.settled = self._first + 1
        if telling.any():
            self._due = self._stamps[0]
        return bool(telling.any())

    def _lateness(self, count: int) -> Floats:
        stamps = self._stamps[:count]
        late = stamps - self._due - np.arange(len(stamps)) / self.fs
        late[np.isnan(late)] = 0.0
        return late

    def _telling(self, count: int) -> Mask:
        return _telling(self._stamps[: count + 1], self.fs)[:count]

    def _calm(self, late: Floats) -> Mask:
        return (late <= self._tolerance_s) & (late >= -MIN_RESET_S)

    def _drift(self, late: Floats, calm: Mask) -> float:
        told = np.sort(late[calm & self._telling(len(late))])
        if not len(told):
            return float(late[calm].min(initial=0.0))
        # Rough stamps are late by varying amounts, so their time is near the earliest.
        return float(told[len(told) // (10 if self._is_rough else 2)])

    def _ahead(self, start: int) -> tuple[Floats, bool]:
        """Lateness from `start`, until samples, stamps and witnesses are enough to judge by."""
        late = self._lateness(start + self._max_hold)[start:]
        elapsed = late - late[0] + np.arange(len(late)) / self.fs
        telling = self._telling(start + len(late))[start:]
        witnessed = np.cumsum(telling) - telling >= _WITNESSES
        enough = np.flatnonzero(((elapsed >= CONFIRM_S) & witnessed)[self._patience :])
        if len(enough):
            return late[: self._patience + enough[0] + 1], True
        return late, len(late) == self._max_hold

    def _is_cut_burst(self, start: int, ahead: Floats) -> bool:
        """Whether the stamps end inside a burst, which would have made up for their lateness."""
        stamped_s, sampled_s = self._stamps[-1] - self._stamps[start], (len(ahead) - 1) / self.fs
        is_one_burst = stamped_s <= max(sampled_s / 2, CONFIRM_S if self._is_rough else 0.0)
        return bool(is_one_burst and 0 < ahead[-1] < ROUGH_CONFIRM_S)

    def _drop(self, count: int, shift_s: float) -> None:
        told = np.append(self._last_late, self._lateness(count)[self._telling(count)])
        fall_s = float(np.fmax.reduce(np.fmax.accumulate(told) - told))
        if fall_s > MIN_GAP_S:
            self._falls.append((self._first + count, fall_s))
        if self._readings < _FEW_READINGS:  # stamps counted back from one reading are one
            self._readings += int(np.count_nonzero(np.abs(np.diff(told)) > 1e-5))
        self._last_late = told[-1] - shift_s
        self.rate.add(self._stamps[:count])
        self._stamps = self._stamps[count:]
        self._first += count
        self._due += count / self.fs + shift_s
        self.settled = max(self.settled, self._first)
        self._adapt()

    def _adapt(self) -> None:
        while self._falls and self._falls[0][0] < self._first - _MEMORY_S * self.fs:
            self._falls.popleft()
        is_untried = 0 < self._readings < _FEW_READINGS and self._first < _MEMORY_S * self.fs
        falls_s = [fall_s for _, fall_s in self._falls] if len(self._falls) > 1 else []
        self._is_rough = is_untried or bool(falls_s)
        usual_s = MAX_TOLERANCE_S if is_untried else statistics.median(falls_s or [0.0])
        self._tolerance_s = min(MIN_GAP_S + usual_s, MAX_TOLERANCE_S)
        self._block = self._count(ROUGH_CONFIRM_S if falls_s else CONFIRM_S)
        is_known = self._readings > 0 or self._first > _UNKNOWN_FOR_S * self.fs
        is_smooth = self._live and is_known and not self._is_rough
        self._patience = self._count(CONFIRM_S if is_smooth else ROUGH_CONFIRM_S)

    def _count(self, seconds: float) -> int:
        return max(2, round(seconds * self.fs))


def _telling(stamps: Floats, fs: float) -> Mask:
    """The stamps that tell the time: not those with the next on their heels, nor yet the last."""
    telling = ~np.isnan(stamps)
    telling[:-1] &= ~(stamps[1:] - stamps[:-1] < 0.5 / fs)
    telling[-1:] = False
    return telling


class GapSplitter:
    """Puts each gap in its exact place, by holding samples back while their stamps are in doubt."""

    def __init__(self, fs: float) -> None:
        self._finder = GapFinder(fs)
        self._held: list[Chunk] = []
        self._released = 0
        self.rate = self._finder.rate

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
