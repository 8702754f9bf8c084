"""A first start: traces and VF markers are shown while the beat analysis is still being compiled.

The preview reads a copy of the backlog and keeps nothing. The full engine then starts from the
first sample, as on any other start, so the tables are whole and a replay gives them again.
"""

from collections.abc import Callable
from contextlib import closing

from threadpoolctl import threadpool_limits

from torsoscope.core.stream import Chunk
from torsoscope.engine.warmup import warm_up, warm_up_windows
from torsoscope.live.analysis.backlog import Backlog, End, Entry, NewRun, Restart, Resume
from torsoscope.live.analysis.compiler import Compiler
from torsoscope.live.analysis.live_engine import LiveEngine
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
        self._engine: LiveEngine | None = None

    def compile(
        self, progress: Callable[[str], None], began: Callable[[], None], check: Callable[[], None]
    ) -> None:
        """Compile the whole engine, and show what can be shown meanwhile.

        `began` is called when samples can be shown, and `check` often: it may raise.
        """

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
                        self._problems.guard(self._handle, entry)
        finally:
            self._clear()
            self._outputs.provisional = False

    def _handle(self, entry: Entry) -> None:
        """Whoever waits for an entry to be reached waits for the full engine."""
        item = entry.item
        if isinstance(item, Restart):
            self._clear()
            self._engine = LiveEngine(item, self._outputs, self._problems, beats=False)
            self._problems.report("first start", NOTICE)
        elif isinstance(item, NewRun | End):
            self._clear()
        elif self._engine is None:
            return
        elif isinstance(item, Resume):
            self._engine.is_muted = False
        elif not isinstance(item, Chunk):
            self._engine.feed(item)
        elif self._engine.analyse(item, entry.clock):
            self._shown(entry.arrival)

    def _clear(self) -> None:
        if self._engine is not None:
            self._engine = None
            self._shown(None)
            self._outputs.new_run(None)
            self._problems.report("first start", None)
