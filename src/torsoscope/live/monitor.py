"""Starts the parts of a live run, answers commands while it lasts, and closes them in order.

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
from torsoscope.live.analysis.analyst import Analyst
from torsoscope.live.analysis.backlog import Backlog
from torsoscope.live.analysis.outputs import Outputs
from torsoscope.live.ending import ending_signals
from torsoscope.live.finishing import apply_corrections, write_report
from torsoscope.live.front import SETUP_EVERY_S, STATUS_EVERY_S, Front
from torsoscope.live.inputs.replay import ReplaySource
from torsoscope.live.inputs.source import Pipeline, Source
from torsoscope.live.looking_back import LookingBack
from torsoscope.live.options import LiveOptions
from torsoscope.live.problems import Problems, cause
from torsoscope.live.publishing.commands import ACTIONS, REPLAY_COMMANDS, Reply, unknown_command
from torsoscope.live.publishing.publisher import Message
from torsoscope.live.publishing.results_outlet import ResultsOutlet
from torsoscope.live.publishing.status import status_message
from torsoscope.live.recording.folder import RunFolder
from torsoscope.live.recording.tables import LiveTables
from torsoscope.live.replay_past import ReplayPast
from torsoscope.live.terminal import Terminal
from torsoscope.review.requests import EDITS, QUESTIONS, Request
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
    sys.setswitchinterval(_SWITCH_INTERVAL_S)
    with closing(Terminal()) as terminal:
        with ending_signals() as interrupted, ExitStack() as stack:
            monitor = Monitor(options, terminal, stack, interrupted)
            monitor.run(make_source)
        if monitor.written_to is not None:
            terminal.say(f"Tables: {monitor.written_to}")
            apply_corrections(monitor.written_to, terminal)
            write_report(monitor.written_to, terminal)
        if monitor.failure is not None:
            raise monitor.failure


class Monitor:
    """Whatever is opened goes on `stack`, which closes it in reverse: the recording first."""

    def __init__(
        self, options: LiveOptions, terminal: Terminal, stack: ExitStack, interrupted: list[int]
    ) -> None:
        self.failure: Exception | None = None
        # Once it has ended: the folder with its tables, if there is one.
        self.written_to: Path | None = None
        self._options, self._terminal, self._stack = options, terminal, stack
        self._interrupted = interrupted
        self._problems = Problems(terminal.warn)
        self._said_state = ("", "")

        self._front = Front(options, stack, self._problems)
        self._publisher = self._front.publisher
        self.folder = self._claim_folder()
        self.tables = LiveTables(self.folder, options.per_lead, self._problems)

    def run(self, make_source: Callable[[Pipeline], Source]) -> None:
        options, problems, stack = self._options, self._problems, self._stack
        outlet = ResultsOutlet(options.lsl_out) if options.lsl_out else None
        outputs = Outputs(self._publisher, self.tables, outlet, problems)
        backlog = Backlog(problems)
        analyst = Analyst(backlog, outputs, self.tables, problems)
        self._pipeline = Pipeline(backlog, analyst, outputs, problems, self._terminal, self.folder)
        stack.enter_context(closing(self._front.page))
        last = stack.enter_context(ExitStack())
        stack.callback(self._finish_analysis, analyst)
        self._source = stack.enter_context(closing(make_source(self._pipeline)))
        self.tables.run_info = self._source.run_info
        if isinstance(self._source, ReplaySource):
            self._looking_back: LookingBack = ReplayPast(self._pipeline, self._source, self.tables)
        else:
            self._looking_back = LookingBack(self._pipeline, self._source, self.tables)
        last.callback(self._close_past)
        self._front.announce(self._terminal)
        if self.folder is not None:
            self._terminal.say(f"Folder: {self.folder}")

        stop = threading.Event()
        pulling = threading.Thread(target=self._pull, args=(stop,), name="source")
        pulling.start()
        stack.callback(pulling.join)
        stack.callback(stop.set)
        analyst.start()
        self._serve(pulling)
        self._publish_status(state="STALE", detail="The monitor has stopped")

    def _finish_analysis(self, analyst: Analyst) -> None:
        """The recording is closed by now, so a further Ctrl-C may cut this short."""
        analyst.finish(_COMPILE_PATIENCE_S if self._interrupted else math.inf)
        self._wait_for(analyst.wait)
        info = self.tables.run_info
        if len(self._pipeline.backlog) and info.get("mode") == "live" and info.get("recording"):
            self._terminal.warn("the tables are unfinished; `torsoscope analyze` the recording")

    def _close_past(self) -> None:
        self._looking_back.close(self._wait_for)
        self.written_to = self._looking_back.folder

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

    def _claim_folder(self) -> Path | None:
        wanted = self._options.out
        if wanted is None:
            return None
        folder = RunFolder(wanted, self._options.out_is_parent)
        self._stack.callback(folder.release)
        if folder.path != wanted and not self._options.out_is_parent:
            self._terminal.warn(f"{wanted} already holds a run, so this one goes to {folder.path}")
        return folder.path

    def _pull(self, stop: threading.Event) -> None:
        try:
            self._source.run(stop)
        except Exception as error:  # raised again once everything is closed
            self.failure = error

    def _serve(self, pulling: threading.Thread) -> None:
        self._began = local_clock()
        self._status_due = setup_due = 0.0
        run = self._publisher.run
        while pulling.is_alive() and not self._interrupted and not self._time_is_up():
            self._front.tend()
            self._looking_back.tend()
            now = time.monotonic()
            if now >= self._status_due or run != self._publisher.run:
                self._status_due, run = now + STATUS_EVERY_S, self._publisher.run
                try:
                    self._say(self._publish_status())
                except Exception as error:  # the page turns STALE, and the recording goes on
                    self._problems.report("status", f"No status can be sent ({cause(error)})")
            if now >= setup_due:
                setup_due = now + SETUP_EVERY_S
                self._publisher.repeat_setup()
            self._front.commands.serve(self._obey, _TICK_S)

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
        self._status_due = 0.0 if request.command not in QUESTIONS else self._status_due
        if request.command == "history":
            return {"messages": self._publisher.history()}
        if request.command not in (*ACTIONS, *REPLAY_COMMANDS, *QUESTIONS, *EDITS):
            raise unknown_command(request)
        return self._looking_back.obey(request, reply)

    def _publish_status(self, **instead: str) -> Message:
        status = status_message(self._pipeline, self._source.status()) | instead
        self._front.publish_status(self._looking_back.completed(status))
        return status

    def _say(self, status: Message) -> None:
        """Tell the terminal of each step of the start, and of each change of state."""
        waiting = status["state"] == "WAITING"
        if waiting and (local_clock() < self._began + _QUIET_S):
            return
        if waiting and self._pipeline.backlog.waiting_s and self._pipeline.analyst.ready.is_set():
            return
        state = status["state"], status["detail"] if waiting else ""
        if state != self._said_state:
            self._said_state = state
            self._terminal.say(": ".join(filter(None, (status["state"], status["detail"]))))
