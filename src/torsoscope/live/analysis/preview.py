"""A first start: traces and VF markers are shown while the beat analysis is still being compiled.

The preview reads a copy of the backlog and keeps nothing. The full engine then starts from the
first sample, as on any other start, so the tables are whole and a replay gives them again.
"""

from collections.abc import Callable
from contextlib import closing, suppress

from threadpoolctl import threadpool_limits

from torsoscope.core.errors import InputError
from torsoscope.core.results import Segment
from torsoscope.core.stream import Chunk, Item, StreamDescription
from torsoscope.engine.engine import Engine
from torsoscope.engine.warmup import load_from_cache, warm_up, warm_up_windows
from torsoscope.live.analysis.backlog import Backlog, End, Entry, NewRun, Restart, Resume
from torsoscope.live.analysis.compiler import Compiler
from torsoscope.live.analysis.outputs import Outputs
from torsoscope.live.problems import Problems, cause

NOTICE = (
    "First start: rhythm, alarms, beats and T waves are NOT analysed yet. They follow in about "
    "a minute, from the first sample on"
)
_IDLE_S = 0.05


class Preview:
    """`shown` hears when the latest chunk had arrived, and None once nothing is shown any more."""

    def __init__(
        self,
        backlog: Backlog,
        outputs: Outputs,
        problems: Problems,
        shown: Callable[[float | None], None],
    ) -> None:
        self._backlog, self._outputs, self._problems = backlog, outputs, problems
        self._shown = shown
        self._engine: Engine | None = None

    def warm_up(
        self, progress: Callable[[str], None], began: Callable[[], None], check: Callable[[], None]
    ) -> None:
        """Warm the whole engine up, with a preview if that takes compiling.

        `began` is called when samples can be shown, and `check` often: it may raise.
        """
        if load_from_cache():
            return

        def checked(step: str) -> None:
            check()
            progress(step)

        warm_up_windows(checked)
        try:
            with closing(Compiler(progress)) as compiler:
                began()
                self._show_until(compiler.done.is_set, check)
        except Exception as error:  # the next line compiles what is left
            line = f"Nothing could be shown during the first start ({cause(error)})"
            self._problems.report("warm-up", line)
        warm_up(checked)

    def _show_until(self, is_over: Callable[[], bool], check: Callable[[], None]) -> None:
        self._outputs.provisional = True
        try:
            with self._backlog.copied() as entries, threadpool_limits(1):
                while not is_over():
                    check()
                    if entry := entries.take(_IDLE_S):
                        self._handle(entry)
        finally:
            self._clear()
            self._outputs.provisional = False

    def _handle(self, entry: Entry) -> None:
        item, clock = entry.item, self._outputs.clock
        if isinstance(item, Restart | NewRun | End):
            self._clear()
        if isinstance(item, Restart):
            self._problems.report("first start", NOTICE)
            self._engine = Engine(item.description, start_s=item.start_s, beats=False)
            clock.fs = item.description.fs
        elif self._engine is None or isinstance(item, Resume | NewRun | End):
            return
        elif isinstance(item, Chunk):
            clock.note(self._engine.t_s + (len(item.data) - 1) / clock.fs, entry.clock)
            self._feed(self._engine, item)
            self._shown(entry.arrival)
        else:
            with suppress(InputError):  # the full engine will refuse it too, and say so
                self._feed(self._engine, item)
            clock.fs = item.fs if isinstance(item, StreamDescription) else clock.fs

    def _feed(self, engine: Engine, item: Item) -> None:
        for result in engine.results(item):
            if isinstance(result, Segment):
                self._outputs.begin(result, engine.analysis.settings)
            self._outputs.send(result)

    def _clear(self) -> None:
        if self._engine is not None:
            self._engine = None
            self._shown(None)
            self._outputs.new_run(None)
            self._problems.report("first start", None)
