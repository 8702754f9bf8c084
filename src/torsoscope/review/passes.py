"""An engine that goes through one segment of a recording on demand, and remembers a while."""

import math
from collections import deque
from collections.abc import Iterator

from torsoscope.core.results import Beat, Result, Trace, Window
from torsoscope.core.stream import Chunk, Item, StreamDescription
from torsoscope.engine.engine import Engine

# The engine is given this much at a time, so that it goes no further than it is asked to.
_PIECE_S = 0.1


class Pass:
    """Its results count from `settled_s`; those before only bring the engine to its state."""

    def __init__(
        self, engine: Engine, items: Iterator[Item], segment: int, settled_s: float, traces: bool
    ) -> None:
        self.segment = segment
        self.ended = False
        self.traces: deque[Trace] = deque()
        self.windows: deque[Window] = deque()
        self.beats: deque[Beat] = deque()
        self._engine, self._pieces = engine, items
        self._settled_s = settled_s
        self._keeps_traces = traces

    @property
    def t_s(self) -> float:
        return self._engine.t_s

    def has_soon(self, t_s: float, within_s: float) -> bool:
        return self._settled_s <= t_s <= self.t_s + within_s

    def advance(self, to_s: float) -> None:
        while self.t_s < to_s and not self.ended:
            item = next(self._pieces, None)
            self.ended = item is None
            for result in self._engine.finish() if item is None else self._engine.results(item):
                self._keep(result)

    def forget_before(self, t_s: float) -> None:
        self._settled_s = max(self._settled_s, t_s)
        for kept in (self.traces, self.windows, self.beats):
            while kept and kept[0].t_s < t_s - _PIECE_S:
                kept.popleft()

    def _keep(self, result: Result) -> None:
        if isinstance(result, Window):
            self.windows.append(result)
        elif isinstance(result, Beat):
            self.beats.append(result)
        elif isinstance(result, Trace) and self._keeps_traces:
            self.traces.append(result)


def pieces(items: Iterator[Item], fs: float) -> Iterator[Item]:
    """What a pass takes: short chunks, up to the next segment."""
    n_samples = math.ceil(_PIECE_S * fs)
    for item in items:
        if isinstance(item, StreamDescription):
            return
        if isinstance(item, Chunk):
            for first in range(0, len(item.data), n_samples):
                yield Chunk(item.data[first : first + n_samples])
        else:
            yield item
