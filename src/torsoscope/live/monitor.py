"""Starts the parts of the monitor, answers commands while it lasts, and closes them in order.

Threads: the source's (with the recorder's), the analysis, and this one. The page is a process,
and so is what answers its questions about the past.
"""

import math
import re
import sys
import threading
import time
from collections.abc import Callable
from contextlib import ExitStack, closing

from torsoscope.core.errors import InputError
from torsoscope.core.memory import keep_memory_flat
from torsoscope.live.analysis.analyst import Analyst
from torsoscope.live.analysis.backlog import Backlog
from torsoscope.live.analysis.news import News
from torsoscope.live.analysis.outputs import Outputs
from torsoscope.live.control.desk import Desk, Steering
from torsoscope.live.control.run import LiveRun, Names
from torsoscope.live.control.runs import Runs
from torsoscope.live.inputs.replay import ReplaySource
from torsoscope.live.inputs.source import Pipeline, Source
from torsoscope.live.inputs.stream import StreamSource
from torsoscope.live.options import LiveOptions
from torsoscope.live.past.of_replay import ReplayPast
from torsoscope.live.past.of_stream import StreamPast
from torsoscope.live.problems import Problems, cause
from torsoscope.live.publishing.commands import (
    ACTIONS,
    CONTROLS,
    REPLAY_COMMANDS,
    Reply,
    unknown_command,
)
from torsoscope.live.publishing.page_and_sockets import (
    SETUP_EVERY_S,
    STATUS_EVERY_S,
    PageAndSockets,
)
from torsoscope.live.publishing.publisher import Message
from torsoscope.live.publishing.results_outlet import ResultsOutlet
from torsoscope.live.publishing.status import status_message
from torsoscope.live.recording.folder import RunFolder
from torsoscope.live.recording.tables import LiveTables
from torsoscope.live.system.awake import keeping_awake
from torsoscope.live.system.ctrl_c import ending_signals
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
# An open page gets this long to fetch the last report, which it can then show without us.
_LINGER_S = 5.0
# These would be lost between two runs.
_NEED_A_RUN = ("note", "phase", "site")


def run_monitor(
    options: LiveOptions, make_source: Callable[[Pipeline], Source], steerable: bool = False
) -> None:
    """Run until Ctrl-C, SIGTERM, the end of the source or `options.duration_s`.

    If it is `steerable`, the page may change the stream and the rig, and start and stop runs.
    """
    keep_memory_flat()
    sys.setswitchinterval(_SWITCH_INTERVAL_S)
    with closing(Terminal()) as terminal, ExitStack() as outer:
        with ending_signals() as interrupted, ExitStack() as stack:
            monitor = Monitor(options, terminal, outer, interrupted)
            monitor.open(make_source, stack, steerable)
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
        self._front = PageAndSockets(options, outer, self._problems)
        self._publisher = self._front.publisher
        outer.enter_context(closing(self._front.page))

    def open(
        self, make_source: Callable[[Pipeline], Source], stack: ExitStack, steerable: bool
    ) -> None:
        """Whatever is opened goes on `stack`, which closes it in reverse: the recording first."""
        options, problems, terminal = self._options, self._problems, self._terminal
        stack.enter_context(keeping_awake(problems))
        unused = stack.enter_context(ExitStack())
        folder = self._claim_folder(unused)
        path = folder.path if folder else None
        self._tables = tables = LiveTables(path, options.per_lead, problems)
        outlet = ResultsOutlet(options.lsl_out) if options.lsl_out else None
        outputs = Outputs(self._publisher, tables, outlet, problems, News(terminal.say))
        backlog = Backlog(problems)
        analyst = Analyst(backlog, outputs, tables, problems)
        self._pipeline = pipeline = Pipeline(backlog, analyst, outputs, problems, terminal, path)
        last = stack.enter_context(ExitStack())
        stack.callback(self._finish_analysis)
        self._source = source = stack.enter_context(closing(make_source(pipeline)))
        tables.run_info = source.run_info
        if isinstance(source, ReplaySource):
            past: StreamPast = ReplayPast(pipeline, source, tables)
        else:
            past = StreamPast(pipeline, source, tables)
        stamp = path.name if path and path != options.out else ""
        first = LiveRun(folder, source.run_info, past, stamp, Names())
        self._runs, steering = Runs(first, pipeline, tables), None
        unused.pop_all()
        last.callback(self._runs.close, self._wait_for)
        if isinstance(source, StreamSource):
            first.take = source.recorder.take
            steering = Steering(source, options.out) if steerable and options.out else None
        self._front.announce(terminal)
        if path is not None:
            terminal.say(f"Folder: {path}")
        self._desk = Desk(self._runs, steering, options.host, terminal)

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
        finished = self._runs.summary()["finished"]
        if not (self._desk.is_watched and finished and finished[-1]["report"] == "ready"):
            return
        last, until = finished[-1]["index"], time.monotonic() + _LINGER_S
        self._desk.fetched.clear()
        with ending_signals() as interrupted:
            while time.monotonic() < until and not interrupted:
                self._front.commands.serve(self._obey, _TICK_S)
                if last in self._desk.fetched:  # time enough to send it
                    until = min(until, time.monotonic() + 10 * _TICK_S)

    def _finish_analysis(self) -> None:
        """The recording is closed by now, so a further Ctrl-C may cut this short."""
        analyst = self._pipeline.analyst
        analyst.finish(_COMPILE_PATIENCE_S if self._interrupted else math.inf)
        self._wait_for(analyst.wait)
        info = self._tables.run_info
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

    def _claim_folder(self, stack: ExitStack) -> RunFolder | None:
        wanted = self._options.out
        if wanted is None:
            return None
        folder = RunFolder(wanted, self._options.out_is_parent)
        stack.callback(folder.release)
        if folder.path != wanted and not self._options.out_is_parent:
            self._terminal.warn(f"{wanted} already holds a run, so this one goes to {folder.path}")
        return folder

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
            self._runs.tend()
            now = time.monotonic()
            if now >= self._status_due or run != self._publisher.run:
                self._status_due, run = now + STATUS_EVERY_S, self._publisher.run
                if status := self._publish_status():
                    self._say(status)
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
        command, present = request.command, self._runs.present
        if command == "history":
            return {"messages": self._publisher.history()}
        if command in CONTROLS:
            self._desk.obey(request, reply)
            return None
        if command not in (*ACTIONS, *REPLAY_COMMANDS, *QUESTIONS, *EDITS):
            raise unknown_command(request)
        if self._has_ended:
            raise InputError("the monitor has stopped")
        if self._runs.is_between and (command in _NEED_A_RUN or command not in ACTIONS):
            raise InputError("nothing is being recorded; start a run first")
        self._status_due = 0.0 if command not in QUESTIONS else self._status_due
        return present.past.obey(request, reply)

    def _publish_status(self) -> Message | None:
        try:
            status = status_message(self._pipeline, self._source.status())
            status |= {"runs": self._desk.status(), "ended": self._has_ended}
            if self._has_ended:
                why = f": {self.failure}" if self.failure else ""
                status |= {"state": "STALE", "detail": f"The monitor has stopped{why}"}
            self._front.publish_status(self._runs.present.past.completed(status))
        except Exception as error:  # the page turns STALE, and the recording goes on
            self._problems.report("status", f"No status can be sent ({cause(error)})")
            return None
        return status

    def _say(self, status: Message) -> None:
        """Tell the terminal of each step of the start, and of each change of state."""
        waiting = status["state"] == "WAITING"
        if waiting and (local_clock() < self._began + _QUIET_S):
            return
        if waiting and self._pipeline.backlog.waiting_s and self._pipeline.analyst.ready.is_set():
            return
        # Seconds that count on are no new step.
        state = status["state"], re.sub(r"\d+ s\b", "", status["detail"]) if waiting else ""
        if state != self._said_state:
            self._said_state = state
            self._terminal.say(": ".join(filter(None, (status["state"], status["detail"]))))
