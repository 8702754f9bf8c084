"""An engine whose results go to the outputs, and which goes on after an error."""

from collections.abc import Iterable

import numpy as np

from torsoscope.core.results import Baseline, Result, Segment
from torsoscope.core.stream import Chunk, Gap, Item, StreamDescription
from torsoscope.engine.engine import Engine
from torsoscope.live.analysis.backlog import Restart
from torsoscope.live.analysis.outputs import Outputs
from torsoscope.live.problems import Problems, cause


class LiveEngine:
    def __init__(
        self, restart: Restart, outputs: Outputs, problems: Problems, *, beats: bool = True
    ) -> None:
        # The signal so far only prepares the engine, so its results are kept back.
        self.is_muted = True
        self._engine = Engine(restart.description, start_s=restart.start_s, beats=beats)
        self._n_channels = len(restart.description.channels)
        self._outputs, self._problems = outputs, problems
        outputs.clock.fs = restart.description.fs

    @property
    def t_s(self) -> float:
        return self._engine.t_s

    def open(self) -> None:
        """Brings out the segment now: a paused replay or a silent stream may send nothing."""
        self.feed(Chunk(np.empty((0, self._n_channels))))

    def analyse(self, chunk: Chunk, taken_at: float) -> bool:
        """False if it failed. Its last sample was `taken_at` on the local LSL clock."""
        clock = self._outputs.clock
        end_s = self.t_s + len(chunk.data) / clock.fs
        clock.note(end_s - 1 / clock.fs, taken_at)
        try:
            self.feed(chunk)
        except Exception as error:
            # A gap starts the engine's stages afresh, and keeps the time.
            line = f"The analysis failed at {end_s:.1f} s and started again ({cause(error)})"
            self._problems.report("analysis", line)
            self.feed(Gap(max(0.0, end_s - self.t_s), "not analysed: it failed"))
            return False
        return True

    def feed(self, item: Item) -> None:
        self._emit(self._engine.results(item))
        if isinstance(item, StreamDescription):
            self._outputs.clock.fs = item.fs

    def finish(self) -> None:
        self._problems.guard(lambda: self._emit(self._engine.finish()))
        self._problems.guard(self._outputs.finish, self.t_s)

    def _emit(self, results: Iterable[Result]) -> None:
        for result in results:
            if isinstance(result, Segment):
                self._outputs.begin(result, self._engine.analysis.settings)
            if not self.is_muted or isinstance(result, Segment | Baseline):
                self._problems.guard(self._outputs.send, result)
            else:
                self._outputs.note_names(result)
