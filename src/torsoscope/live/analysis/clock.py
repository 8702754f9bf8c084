"""When, on the local LSL clock, each moment of the signal was sampled."""

from collections import deque

from torsoscope.sources.lsl.library import local_clock

# Results lag the input by a fraction of a second, which is a few hundred chunks at most.
_CHUNKS_KEPT = 512


class SignalClock:
    def __init__(self) -> None:
        self.fs = 1.0
        # Signal seconds per second.
        self.speed = 1.0
        self._chunks: deque[tuple[float, float]] = deque(maxlen=_CHUNKS_KEPT)

    def note(self, t_s: float, clock: float) -> None:
        """The last sample of a chunk, at signal time `t_s`, was taken at `clock`."""
        if self._chunks and t_s <= self._chunks[-1][0]:
            self._chunks.clear()
        self._chunks.append((t_s, clock))

    def at(self, t_s: float) -> float:
        """By the stamps of the chunk that held `t_s`."""
        last_s, clock = self._chunks[-1] if self._chunks else (t_s, local_clock())
        for chunk in reversed(self._chunks):
            if chunk[0] < t_s - 0.5 / self.fs:
                break
            last_s, clock = chunk
        return clock - (last_s - t_s) / self.speed

    def before(self, t_s: float) -> float:
        """Of the last sample before `t_s`, which is the last of a window that ends there."""
        return self.at(t_s - 1 / self.fs)
