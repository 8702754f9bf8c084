"""Starts the parts of the monitor, answers commands while it lasts, and closes them in order.

Threads: the source's (with the recorder's), the analysis, and this one. The page is a process,
and so is what answers its questions about the past.
"""

import math
import sys
import threading
import time
from collections.abc import Callable
from contextlib import ExitStack, closing
from pathlib import Path

from torsoscope.core.errors import InputError
from torsoscope.core.memory import keep_memory_flat
from torsoscope.live.analysis.analyst import Analyst
from torsoscope.live.analysis.backlog import Backlog
from torsoscope.live.analysis.news import News
from torsoscope.live.analysis.outputs import Outputs
from torsoscope.live.control.desk import Desk
from torsoscope.live.control.run import first_folder
from torsoscope.live.control.runs import Runs
from torsoscope.live.inputs.source import Pipeline, Source
from torsoscope.live.options import LiveOptions
from torsoscope.live.problems import Problems, cause
from torsoscope.live.publishing.commands import (
    ACTIONS,
    CONTROLS,
    REPLAY_COMMANDS,
    Reply,
    unknown_command,
)
from torsoscope.live.publishing.page_and_sockets import STATUS_EVERY_S, PageAndSockets
from torsoscope.live.publishing.results_outlet import ResultsOutlet
from torsoscope.live.publishing.status import State, status_message
from torsoscope.live.recording.tables import LiveTables
from torsoscope.live.system.awake import keeping_awake
from torsoscope.live.system.ctrl_c import ending_signals
from torsoscope.live.terminal import Terminal
from torsoscope.review.requests import EDITS, QUESTIONS, Message, Request
from torsoscope.sources.lsl.library import local_clock

_TICK_S = 0.05
# Python's default of 5 ms would be paid several times over by each pull, while compiling.
_SWITCH_INTERVAL_S = 0.001
# How long Ctrl-C waits for an engine that is still starting.
_COMPILE_PATIENCE_S = 5.0
# A shorter wait needs no words.
_QUIET_S = 2.0
# Added to --duration before giving up on a stream, since finding one takes a moment.
_FIND_S = 3.0


def run_monitor(options: LiveOptions, make_source: Callable[[Pipeline], Source]) -> None:
    """Run until Ctrl-C, SIGTERM, the end of the source or `options.duration_s`."""
    keep_memory_flat()
    sys.setswitchinterval(_SWITCH_INTERVAL_S)
    with closing(Terminal()) as terminal, ExitStack() as outer:
        with ending_signals() as interrupted, ExitStack() as stack:
            monitor = Monitor(options, terminal, outer, interrupted)
            monitor.open(make_source, stack)
            monitor.run(stack)
        monitor.say_goodbye()
        if monitor.failure is not None:
            raise monitor.failure


class Monitor:
    """The page and its sockets go on `outer`, so that it can be told how the last run ended."""

    def __init__(
        self, options: LiveOptions, terminal: Terminal, outer: ExitStack, interrupted: list[int]
    ) -> None:
        self.failure: Exception | None = None
        self._options, self._terminal, self._interrupted = options, terminal, interrupted
        self._problems = Problems(terminal.warn)
        self._said_state = ("", "")
        self._has_ended = False
        self._outside = PageAndSockets(options, outer, self._problems)
        self._publisher = self._outside.publisher

    def open(self, make_source: Callable[[Pipeline], Source], stack: ExitStack) -> None:
        """Whatever is opened goes on `stack`, which closes it in reverse: the recording first."""
        stack.enter_context(keeping_awake(self._problems))
        folder, stamp = first_folder(self._options, self._terminal)
        with ExitStack() as on_failure:
            if folder is not None:
                on_failure.callback(folder.release)
            self._pipeline = self._make_pipeline(folder.path if folder else None)
            self._source = make_source(self._pipeline)
            on_failure.pop_all()
        self._runs = Runs(self._pipeline, self._source, folder, stamp)
        stack.callback(self._runs.close, self._wait_for)
        stack.callback(self._finish_analysis)
        stack.callback(self._source.close)
        self._outside.announce(self._terminal)
        if folder is not None:
            self._terminal.say(f"Folder: {folder.path}")
        self._desk = Desk(self._runs, self._source, self._options, self._terminal)

    def run(self, stack: ExitStack) -> None:
        stop = threading.Event()
        pulling = threading.Thread(target=self._pull, args=(stop,), name="source")
        pulling.start()
        stack.callback(pulling.join)
        stack.callback(stop.set)
        stack.callback(self._desk.close)
        self._pipeline.analyst.start()
        self._serve(pulling)
        self._has_ended, self._runs.present.state = True, "saving"
        self._publish_status()

    def say_goodbye(self) -> None:
        """Everything is saved by now, so a further Ctrl-C may cut this short."""
        self._publish_status()
        self._runs.report_on_last()
        self._publish_status()
        with ending_signals() as interrupted:
            for _ in self._desk.lingering():
                if interrupted:
                    break
                self._outside.commands.serve(self._obey, _TICK_S)

    def _make_pipeline(self, folder: Path | None) -> Pipeline:
        options, problems, terminal = self._options, self._problems, self._terminal
        tables = LiveTables(folder, options.per_lead, problems)
        outlet = ResultsOutlet(options.lsl_out) if options.lsl_out else None
        outputs = Outputs(self._publisher, tables, outlet, problems, News(terminal.say))
        backlog = Backlog(problems)
        analyst = Analyst(backlog, outputs, tables, problems)
        return Pipeline(backlog, analyst, outputs, tables, problems, terminal, folder)

    def _finish_analysis(self) -> None:
        """The recording is closed by now, so a further Ctrl-C may cut this short."""
        analyst = self._pipeline.analyst
        analyst.finish(_COMPILE_PATIENCE_S if self._interrupted else math.inf)
        self._wait_for(analyst.wait)
        info = self._pipeline.tables.run_info
        if len(self._pipeline.backlog) and info.get("mode") == "live" and info.get("recording"):
            self._terminal.warn("the tables are unfinished; `torsoscope analyze` the recording")

    def _wait_for(self, is_over: Callable[[float], bool]) -> bool:
        """False if the operator would not. `is_over` waits up to so many seconds."""
        if is_over(_QUIET_S):
            return True
        self._terminal.say("Finishing the analysis. Ctrl-C leaves it unfinished.")
        self._interrupted.clear()
        while not is_over(_TICK_S):
            if self._interrupted:
                return False
        return True

    def _pull(self, stop: threading.Event) -> None:
        try:
            self._source.run(stop)
        except Exception as error:  # raised again once everything is closed
            self.failure = error

    def _serve(self, pulling: threading.Thread) -> None:
        self._began = local_clock()
        self._status_due = 0.0
        run = self._publisher.run
        while pulling.is_alive() and not self._interrupted and not self._time_is_up():
            self._outside.tend()
            self._runs.tend()
            now = time.monotonic()
            if now >= self._status_due or run != self._publisher.run:
                self._status_due, run = now + STATUS_EVERY_S, self._publisher.run
                if state := self._publish_status():
                    self._say(state)
            self._outside.commands.serve(self._obey, _TICK_S)

    def _time_is_up(self) -> bool:
        duration_s, started_at = self._options.duration_s, self._source.started_at
        if duration_s is None:
            return False
        if started_at is not None:
            return local_clock() >= started_at + duration_s
        if not self._source.may_never_start:
            return False
        if local_clock() < self._began + duration_s + _FIND_S:
            return False
        self.failure = InputError(
            f"no samples came within {duration_s:g} s ({self._source.status().detail}); "
            "see what is in reach with `torsoscope streams`"
        )
        return True

    def _obey(self, request: Request, reply: Reply) -> Message | None:
        command = request.command
        if command in CONTROLS:
            self._desk.obey(request, reply)
            return None
        if command not in (*ACTIONS, *REPLAY_COMMANDS, *QUESTIONS, *EDITS):
            raise unknown_command(request)
        if self._has_ended:
            raise InputError("the monitor has stopped")
        if command not in QUESTIONS:
            self._status_due = 0.0
        return self._runs.obey(request, reply)

    def _publish_status(self) -> State | None:
        try:
            status, state = status_message(self._pipeline, self._source.status())
            status |= {"runs": self._desk.status(), "ended": self._has_ended}
            if self._has_ended:
                why = f": {self.failure}" if self.failure else ""
                status |= {"state": "STALE", "detail": f"The monitor has stopped{why}"}
            self._outside.publish_status(self._runs.present.past.completed(status))
        except Exception as error:  # the page turns STALE, and the recording goes on
            self._problems.report("status", f"No status can be sent ({cause(error)})")
            return None
        return state

    def _say(self, state: State) -> None:
        """Tell the terminal of each step of the start, and of each change of state."""
        is_nearly_there = self._pipeline.backlog.waiting_s and self._pipeline.analyst.ready.is_set()
        if state.name == "WAITING" and (is_nearly_there or local_clock() < self._began + _QUIET_S):
            return
        if (state.name, state.step) != self._said_state:
            self._said_state = state.name, state.step
            self._terminal.say(": ".join(filter(None, (state.name, state.detail))))
