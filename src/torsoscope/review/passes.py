"""An engine that goes through one segment of a recording on demand, and remembers a while."""

import math
from collections import deque
from collections.abc import Iterator

from torsoscope.core.analysis import Analysis
from torsoscope.core.results import Beat, Result, Trace, Window
from torsoscope.core.stream import Chunk, Item, StreamDescription
from torsoscope.engine.engine import Engine
from torsoscope.runs.corrections import Amendments

# The engine is given this much at a time, so that it goes no further than it is asked to.
_PIECE_S = 0.1


class Pass:
    """Its results count from `settled_s`; those before only bring the engine to its state."""

    def __init__(
        self,
        description: StreamDescription,
        items: Iterator[Item],
        analysis: Analysis,
        amended: Amendments,
        *,
        start_s: float,
        settled_s: float,
        measuring: bool,
    ) -> None:
        self.settled_s = settled_s
        self.ended = False
        self.traces: deque[Trace] = deque()
        self.windows: deque[Window] = deque()
        self.beats: deque[Beat] = deque()
        self._measuring = measuring
        self._engine = Engine(
            description, analysis, start_s, amend=amended.beat, measuring=measuring
        )
        self._pieces = _pieces(items, math.ceil(_PIECE_S * description.fs))

    @property
    def t_s(self) -> float:
        return self._engine.t_s

    def advance(self, to_s: float) -> None:
        while self.t_s < to_s and not self.ended:
            item = next(self._pieces, None)
            self.ended = item is None
            for result in self._engine.finish() if item is None else self._engine.results(item):
                self._keep(result)

    def forget_before(self, t_s: float) -> None:
        self.settled_s = max(self.settled_s, t_s)
        for kept in (self.traces, self.windows, self.beats):
            while kept and kept[0].t_s < t_s - _PIECE_S:
                kept.popleft()

    def _keep(self, result: Result) -> None:
        if isinstance(result, Window):
            self.windows.append(result)
        elif isinstance(result, Beat):
            self.beats.append(result)
        elif isinstance(result, Trace) and not self._measuring:
            self.traces.append(result)


def _pieces(items: Iterator[Item], n_samples: int) -> Iterator[Item]:
    """Up to the next segment."""
    for item in items:
        if isinstance(item, StreamDescription):
            return
        if isinstance(item, Chunk):
            for first in range(0, len(item.data), n_samples):
                yield Chunk(item.data[first : first + n_samples])
        else:
            yield item
