"""Starts the parts of a live run, answers commands while it lasts, and closes them in order.

Threads: the source's (with the recorder's), the analysis, and this one. The page is a process.
"""

import math
import os
import signal
import sys
import threading
import time
import webbrowser
from collections.abc import Callable, Iterator
from contextlib import ExitStack, closing, contextmanager
from pathlib import Path

import zmq

from torsoscope.core.errors import InputError
from torsoscope.live.analysis.analyst import Analyst
from torsoscope.live.analysis.backlog import Backlog
from torsoscope.live.analysis.outputs import Outputs
from torsoscope.live.children import Child
from torsoscope.live.inputs.source import ACTIONS, REPLAY_COMMANDS, Pipeline, Source
from torsoscope.live.options import LiveOptions
from torsoscope.live.problems import Problems, cause
from torsoscope.live.publishing import addresses
from torsoscope.live.publishing.commands import CommandSocket, Request
from torsoscope.live.publishing.publisher import Message, Publisher
from torsoscope.live.publishing.results_outlet import ResultsOutlet
from torsoscope.live.publishing.status import status_message
from torsoscope.live.recording.folder import RunFolder
from torsoscope.live.recording.tables import LiveTables
from torsoscope.live.terminal import Terminal
from torsoscope.sources.lsl.library import local_clock

STATUS_EVERY_S = 0.25
SETUP_EVERY_S = 2.0
_TICK_S = 0.05
# Python's default of 5 ms would be paid several times over by each pull, while compiling.
_SWITCH_INTERVAL_S = 0.001
# How long Ctrl-C waits for an engine that is still starting.
_COMPILE_PATIENCE_S = 5.0
# A shorter wait needs no words.
_QUIET_S = 2.0
# Added to --duration before giving up on a stream, since finding one takes a moment.
_FIND_S = 3.0
_ENDING_SIGNALS = ("SIGINT", "SIGTERM", "SIGHUP", "SIGBREAK")


def run_monitor(options: LiveOptions, make_source: Callable[[Pipeline], Source]) -> None:
    """Run until Ctrl-C, SIGTERM, the end of the source or `options.duration_s`."""
    sys.setswitchinterval(_SWITCH_INTERVAL_S)
    with closing(Terminal()) as terminal:
        with _ending_signals() as interrupted, ExitStack() as stack:
            monitor = Monitor(options, terminal, stack, interrupted)
            monitor.run(make_source)
        if monitor.folder is not None and monitor.tables.written:
            terminal.say(f"Tables: {monitor.folder}")
            _write_report(monitor.folder, terminal)
        if monitor.failure is not None:
            raise monitor.failure


class Monitor:
    """Whatever is opened goes on `stack`, which closes it in reverse: the recording first."""

    def __init__(
        self, options: LiveOptions, terminal: Terminal, stack: ExitStack, interrupted: list[int]
    ) -> None:
        self.failure: Exception | None = None
        self._options, self._terminal, self._stack = options, terminal, stack
        self._interrupted = interrupted
        self._problems = Problems(terminal.warn)
        self._said_state = ("", "")

        with addresses.reserve_page_port(options.host, options.port) as reserved:
            self._page_port: int = reserved.getsockname()[1]
            context = zmq.Context()
            stack.callback(context.destroy)
            self._publisher = stack.enter_context(closing(Publisher(context, options.publish)))
            hosts = (options.host, self._publisher.host)
            given = os.environ.get(addresses.TOKEN_VARIABLE, "")
            self._token = addresses.access_token(hosts, given)
            commands = CommandSocket(context, self._publisher.host, self._token)
            self._commands = stack.enter_context(closing(commands))
        self.folder = self._claim_folder()
        self.tables = LiveTables(self.folder, options.per_lead, self._problems)

    def run(self, make_source: Callable[[Pipeline], Source]) -> None:
        options, problems, stack = self._options, self._problems, self._stack
        outlet = ResultsOutlet(options.lsl_out) if options.lsl_out else None
        outputs = Outputs(self._publisher, self.tables, outlet, problems)
        backlog = Backlog(problems)
        analyst = Analyst(backlog, outputs, self.tables, problems)
        self._pipeline = Pipeline(backlog, analyst, outputs, problems, self._terminal, self.folder)
        page = stack.enter_context(closing(self._page()))
        stack.callback(self._finish_analysis, analyst)
        self._source = stack.enter_context(closing(make_source(self._pipeline)))
        self.tables.run_info = self._source.run_info
        self._announce()

        stop = threading.Event()
        pulling = threading.Thread(target=self._pull, args=(stop,), name="source")
        pulling.start()
        stack.callback(pulling.join)
        stack.callback(stop.set)
        analyst.start()
        self._serve(page, pulling)
        self._publish_status(state="STALE", detail="The monitor has stopped")

    def _finish_analysis(self, analyst: Analyst) -> None:
        """The recording is closed by now, so a further Ctrl-C may cut this short."""
        analyst.finish(_COMPILE_PATIENCE_S if self._interrupted else math.inf)
        if not analyst.wait(_QUIET_S):
            self._terminal.say("Finishing the analysis. Ctrl-C leaves it unfinished.")
            self._interrupted.clear()
            while not analyst.wait(_TICK_S) and not self._interrupted:
                pass
        if len(self._pipeline.backlog) and self.tables.run_info.get("recording"):
            self._terminal.warn("the tables are unfinished; `torsoscope analyze` the recording")

    def _claim_folder(self) -> Path | None:
        wanted = self._options.out
        if wanted is None:
            return None
        folder = RunFolder(wanted, self._options.out_is_parent)
        self._stack.callback(folder.release)
        if folder.path != wanted and not self._options.out_is_parent:
            self._terminal.warn(f"{wanted} already holds a run, so this one goes to {folder.path}")
        return folder.path

    def _page(self) -> Child:
        endpoint = addresses.local_endpoint(self._publisher.host, self._publisher.port)
        where = ("--connect", endpoint, "--host", self._options.host, "--port", self._page_port)
        arguments = ["torsoscope_dashboard", "--parent", *map(str, where)]
        return Child("page", arguments, {addresses.TOKEN_VARIABLE: self._token}, self._problems)

    def _url(self) -> str:
        return addresses.page_url(self._options.host, self._page_port, self._token)

    def _announce(self) -> None:
        say = self._terminal.say
        say(f"Page: {self._url()}")
        say(f"Messages: {addresses.endpoint(self._publisher.host, self._publisher.port)}")
        if self.folder is not None:
            say(f"Folder: {self.folder}")

    def _pull(self, stop: threading.Event) -> None:
        try:
            self._source.run(stop)
        except Exception as error:  # raised again once everything is closed
            self.failure = error

    def _serve(self, page: Child, pulling: threading.Thread) -> None:
        self._began = local_clock()
        self._status_due = setup_due = 0.0
        run, browser_wanted = self._publisher.run, self._options.open_browser
        while pulling.is_alive() and not self._interrupted and not self._time_is_up():
            page.keep_alive()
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
            if browser_wanted and addresses.answers(self._options.host, self._page_port):
                browser_wanted = False
                threading.Thread(target=webbrowser.open, args=(self._url(),), daemon=True).start()
            self._commands.serve(self._obey, _TICK_S)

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

    def _obey(self, request: Request) -> Message:
        if request.command == "history":
            return {"messages": self._publisher.history()}
        known = (*ACTIONS, *REPLAY_COMMANDS)
        if request.command not in known:
            names = ", ".join(known)
            raise InputError(f"{request.command[:40]!r} is no command; use {names} or history")
        self._source.obey(request)
        self._status_due = 0.0
        return {}

    def _publish_status(self, **instead: str) -> Message:
        status = {"run": self._publisher.run, "commands": self._commands.port}
        status |= status_message(self._pipeline, self._source.status()) | instead
        self._publisher.publish("status", status)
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


@contextmanager
def _ending_signals() -> Iterator[list[int]]:
    """The signals received so far. They only ask: nothing is cut short half-way."""
    received: list[int] = []
    numbers = [getattr(signal, name) for name in _ENDING_SIGNALS if hasattr(signal, name)]
    # nohup's wish is respected.
    numbers = [n for n in numbers if n == signal.SIGINT or signal.getsignal(n) != signal.SIG_IGN]
    before = {n: signal.signal(n, lambda number, _: received.append(number)) for n in numbers}
    try:
        yield received
    finally:
        for number, handler in before.items():
            signal.signal(number, handler)


def _write_report(folder: Path, terminal: Terminal) -> None:
    try:
        from torsoscope.report import write_report

        terminal.say(f"Report: {write_report(folder)}")
    except (Exception, KeyboardInterrupt) as error:  # the run itself is safe by now
        terminal.warn(f"no report was written ({cause(error)}); try `torsoscope report {folder}`")
