"""The analysis thread: warms the engine, then feeds it the backlog. No error ends it."""

import gc
import math
import threading
import time
from collections.abc import Callable, Iterable
from typing import TYPE_CHECKING

import numpy as np
from threadpoolctl import threadpool_limits

from torsoscope.core.analysis import Analysis
from torsoscope.core.errors import InputError
from torsoscope.core.results import Baseline, Result, Segment
from torsoscope.core.stream import Chunk, Gap, Item, StreamDescription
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
    from torsoscope.engine.engine import Engine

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
        # What the warm-up is doing.
        self.progress = ""
        # Local LSL time at which the last analysed chunk had arrived.
        self.fresh_at: float | None = None
        # It has worked off all that arrived during the warm-up.
        self.caught_up = False
        # Signal time of the next sample.
        self.position_s = 0.0
        self._backlog = backlog
        self._outputs = outputs
        self._tables = tables
        self._problems = problems
        self._engine: Engine | None = None
        self._analysis = Analysis()
        self._muted = False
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
            from torsoscope.live.analysis.preview import Preview

            self._check_abandoned()
            preview = Preview(self._backlog, self._outputs, self._problems, self._note_shown)
            preview.warm_up(self._note_progress, self.showing.set, self._check_abandoned)
        except _Abandoned:
            return
        except Exception as error:
            self._problems.report("warm-up", f"The engine did not start cleanly ({cause(error)})")
        # A full collection over numba's objects would stop every thread for 100 ms.
        gc.freeze()
        # Only now is every BLAS loaded. More threads would take the page's core, and gain nothing.
        with threadpool_limits(1):
            self.showing.set()
            self.ready.set()
            self._work()
            self._end()

    def _work(self) -> None:
        while not (self._closing.is_set() and not len(self._backlog)):
            if entry := self._backlog.take(_IDLE_S):
                self._guarded(self._handle, entry)
            if not self.caught_up and self.fresh_at is not None and not len(self._backlog):
                self.caught_up, self._backlog.limit_s = True, MAX_BEHIND_S
            self._tables.flush_if_due()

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
            self._muted, self.position_s = False, self._engine.t_s
            item.done.set()
        elif isinstance(item, Chunk):
            self._analyse(self._engine, item, entry)
        else:
            self._feed(self._engine, item)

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
        from torsoscope.engine.engine import Engine

        if restart.rejoin is not None:
            self._tables.give_up()
        if self._engine is not None or self.fresh_at is not None or restart.rejoin is not None:
            self._outputs.new_run(restart.rejoin)
        self._engine, self._muted = None, True
        self._analysis = restart.description.analysis or Analysis()
        self._engine = Engine(restart.description, self._analysis, start_s=restart.start_s)
        self._outputs.clock.fs = restart.description.fs
        if run := self._new_run:
            self._new_run, run.saving = None, self._tables.then(run.folder, run.info)
        self._tables.open(self._analysis)
        # Brings out the segment now: a paused replay or a silent stream may send nothing for long.
        self._feed(self._engine, Chunk(np.empty((0, len(restart.description.channels)))))

    def _analyse(self, engine: "Engine", chunk: Chunk, entry: Entry) -> None:
        clock = self._outputs.clock
        end_s = engine.t_s + len(chunk.data) / clock.fs
        clock.note(end_s - 1 / clock.fs, entry.clock)
        try:
            self._emit(engine.results(chunk))
        except Exception as error:
            # A gap starts the engine's stages afresh, and keeps the time.
            line = f"The analysis failed at {end_s:.1f} s and started again ({cause(error)})"
            self._problems.report("analysis", line)
            self._feed(engine, Gap(max(0.0, end_s - engine.t_s), "not analysed: it failed"))
            return
        self.fresh_at = entry.arrival
        if not self._muted:
            self.position_s = engine.t_s

    def _feed(self, engine: "Engine", item: Item) -> None:
        self._emit(engine.results(item))
        if isinstance(item, StreamDescription):
            self._outputs.clock.fs = item.fs

    def _emit(self, results: Iterable[Result]) -> None:
        for result in results:
            if isinstance(result, Segment):
                self._outputs.begin(result, self._analysis.settings)
            if not self._muted or isinstance(result, Segment | Baseline):
                self._guarded(self._outputs.send, result)
            else:
                self._outputs.note_names(result)

    def _end(self) -> None:
        if (engine := self._engine) is not None:
            self._guarded(lambda: self._emit(engine.finish()))
            self._guarded(self._outputs.finish, engine.t_s)
            self._tables.close(end_s=engine.t_s, skipped_s=self._backlog.skipped_s)
        self._engine = None

    def _guarded(self, action: Callable[..., None], *arguments: object) -> None:
        try:
            action(*arguments)
        except InputError as error:
            self._problems.report("refused", str(error))
        except Exception as error:
            self._problems.report("analysis", f"A result was skipped ({cause(error)})")
