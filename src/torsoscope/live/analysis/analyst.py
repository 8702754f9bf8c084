"""The analysis thread: starts the engine, then feeds it the backlog. No error ends it."""

import gc
import math
import threading
import time
from collections.abc import Iterator
from typing import TYPE_CHECKING

from threadpoolctl import threadpool_limits

from torsoscope.core.analysis import Analysis
from torsoscope.core.stream import Chunk
from torsoscope.live.analysis.backlog import (
    MAX_BEHIND_S,
    Backlog,
    End,
    Entry,
    NewRun,
    Restart,
    Resume,
)
from torsoscope.live.analysis.outputs import Outputs
from torsoscope.live.problems import Problems, cause
from torsoscope.live.recording.tables import LiveTables

# The engine is imported by the analysis thread: numba takes a second, which recording has not.
if TYPE_CHECKING:
    from torsoscope.live.analysis.live_engine import LiveEngine

_IDLE_S = 0.05
# Problems that end with their run.
_OF_ONE_RUN = ("skipped", "skipped markers", "analysis", "refused")


class _Abandoned(BaseException):
    """The monitor will not wait for the compiler. No `except Exception` on the way stops this."""


class Analyst:
    """Every description that reaches it carries its Analysis."""

    def __init__(
        self, backlog: Backlog, outputs: Outputs, tables: LiveTables, problems: Problems
    ) -> None:
        self.ready = threading.Event()
        # Samples will be shown, on a first start even before it is ready.
        self.showing = threading.Event()
        # What a first start is compiling.
        self.progress = ""
        # Local LSL time at which the last analysed chunk had arrived.
        self.fresh_at: float | None = None
        # It has worked off all that arrived while it started.
        self.caught_up = False
        # Signal time of the next sample.
        self.position_s = 0.0
        self._backlog = backlog
        self._outputs = outputs
        self._tables = tables
        self._problems = problems
        self._engine: LiveEngine | None = None
        self._new_run: NewRun | None = None
        self._closing = threading.Event()
        self._abandon_at = math.inf
        self._thread = threading.Thread(target=self._run, name="analysis", daemon=True)

    def start(self) -> None:
        self._thread.start()

    def finish(self, compile_patience_s: float) -> None:
        """Have it analyse what is waiting and close the tables, unless compiling takes too long."""
        self._abandon_at = time.monotonic() + (compile_patience_s if len(self._backlog) else 0.0)
        self._closing.set()

    def wait(self, seconds: float) -> bool:
        """True once it has finished."""
        if self._thread.is_alive():
            self._thread.join(seconds)
        return not self._thread.is_alive()

    def _run(self) -> None:
        try:
            self._start_engine()
        except _Abandoned:
            return
        except Exception as error:
            self._report_start(error)
        # Only now is every BLAS loaded. More threads would take the page's core, and gain nothing.
        with threadpool_limits(1):
            self.showing.set()
            self.ready.set()
            self._work()
            self._end()

    def _start_engine(self) -> None:
        gc.disable()  # importing leaves little to collect, and looking takes a tenth of the start
        try:
            from torsoscope.engine.warmup import is_compiled
            from torsoscope.live.analysis.preview import Preview

            if is_compiled():
                return
        finally:
            gc.freeze()  # a full collection over numba's objects stops every thread for 100 ms
            gc.enable()
        self._check_abandoned()
        preview = Preview(self._backlog, self._outputs, self._problems, self._note_shown)
        preview.compile(self._note_progress, self.showing.set, self._check_abandoned)
        gc.collect()  # its engines, which would otherwise be frozen for good
        gc.freeze()

    def _work(self) -> None:
        """Samples come first, and load the kernels they need; the rest load in idle moments."""
        steps, is_warming = self._warm_up(), True
        while not (self._closing.is_set() and not len(self._backlog)):
            if entry := self._backlog.take(0.0 if is_warming else _IDLE_S):
                self._problems.guard(self._handle, entry)
            else:
                is_warming = next(steps, False)
            if not self.caught_up and self.fresh_at is not None and not len(self._backlog):
                self.caught_up, self._backlog.limit_s = True, MAX_BEHIND_S
            self._tables.flush_if_due()

    def _warm_up(self) -> Iterator[bool]:
        try:
            from torsoscope.engine.warmup import warm_up_steps

            for _ in warm_up_steps():
                yield True
        except Exception as error:
            self._report_start(error)

    def _report_start(self, error: Exception) -> None:
        self._problems.report("warm-up", f"The engine did not start cleanly ({cause(error)})")

    def _check_abandoned(self) -> None:
        if time.monotonic() >= self._abandon_at:
            raise _Abandoned

    def _note_progress(self, text: str) -> None:
        self.progress = f"First start only, for a minute or so: {text}"

    def _note_shown(self, arrival: float | None) -> None:
        self.fresh_at = arrival

    def _handle(self, entry: Entry) -> None:
        item = entry.item
        if isinstance(item, Restart):
            self._restart(item)
        elif isinstance(item, End):
            self._end()
            item.done.set()
        elif isinstance(item, NewRun):
            self._begin_run(item)
        elif self._engine is None:
            return
        elif isinstance(item, Resume):
            self._engine.is_muted, self.position_s = False, self._engine.t_s
            item.done.set()
        elif not isinstance(item, Chunk):
            self._engine.feed(item)
        elif self._engine.analyse(item, entry.clock):
            self.fresh_at = entry.arrival
            if not self._engine.is_muted:
                self.position_s = self._engine.t_s

    def _begin_run(self, run: NewRun) -> None:
        try:
            self._end()
        finally:
            self._engine, self._new_run, self.fresh_at, self.caught_up = None, run, None, False
            run.last_end_s = self.position_s or None
            self.position_s = self._backlog.skipped_s = 0.0
            run.reached.set()
        for key in _OF_ONE_RUN:
            self._problems.report(key, None)
        self._outputs.new_run(None)

    def _restart(self, restart: Restart) -> None:
        from torsoscope.live.analysis.live_engine import LiveEngine

        if restart.rejoin is not None:
            self._tables.give_up()
        if self._engine is not None or self.fresh_at is not None or restart.rejoin is not None:
            self._outputs.new_run(restart.rejoin)
        self._engine = None  # also if the next line refuses the stream
        self._engine = LiveEngine(restart, self._outputs, self._problems)
        if run := self._new_run:
            self._new_run, run.saving = None, self._tables.then(run.folder, run.info)
        self._tables.open(restart.description.analysis or Analysis())
        self._engine.open()

    def _end(self) -> None:
        if (engine := self._engine) is not None:
            engine.finish()
            self._tables.close(end_s=engine.t_s, skipped_s=self._backlog.skipped_s)
        self._engine = None
