"""`torsoscope review`: the page, over a run folder. No source and no engine are in this process."""

import time
from contextlib import ExitStack, closing
from pathlib import Path

from torsoscope.core.errors import InputError
from torsoscope.live.control.reporting import write_report
from torsoscope.live.options import LiveOptions
from torsoscope.live.past.review_process import ReviewProcess
from torsoscope.live.problems import Problems
from torsoscope.live.publishing.commands import ACTIONS, REPLAY_COMMANDS, Reply, unknown_command
from torsoscope.live.publishing.page_and_sockets import STATUS_EVERY_S, PageAndSockets
from torsoscope.live.recording.take import recording_status
from torsoscope.live.system.ctrl_c import ending_signals
from torsoscope.live.terminal import Terminal
from torsoscope.review.pipe import Ask, Start
from torsoscope.review.requests import EDITS, QUESTIONS, Message, Request
from torsoscope.runs import corrections
from torsoscope.runs.files import REPORT
from torsoscope.runs.fingerprint import has_changed
from torsoscope.runs.reader import Run
from torsoscope.runs.recording import find_recording

_TICK_S = 0.02


def run_review(options: LiveOptions, run: Run, recording: Path | None) -> None:
    """Until Ctrl-C. A report that corrections have outdated is then written again."""
    report = run.folder / REPORT
    had_report = report.exists()
    with closing(Terminal()) as terminal:
        with ending_signals() as interrupted, ExitStack() as stack:
            _Review(options, run, terminal, stack).serve(recording, interrupted)
        status = corrections.status(run.folder)
        if status.count or status.pending:
            terminal.say(f"Tables: {run.folder} ({status.summary()})")
        for line in status.warnings():
            terminal.warn(line)
        if had_report and not report.exists():
            write_report(run.folder, terminal, recording)


class _Review:
    def __init__(
        self, options: LiveOptions, run: Run, terminal: Terminal, stack: ExitStack
    ) -> None:
        self._run, self._terminal = run, terminal
        self._problems = Problems(terminal.warn)
        self._outside = PageAndSockets(options, stack, self._problems)
        self._reviewer = stack.enter_context(closing(ReviewProcess(self._problems)))

    def serve(self, recording: Path | None, interrupted: list[int]) -> None:
        outside, reviewer = self._outside, self._reviewer
        outside.tend()
        reviewer.begin(Start(str(self._run.folder), str(recording) if recording else None))
        outside.announce(self._terminal)
        self._terminal.say(f"Folder: {self._run.folder}")
        self._warn()
        setup = status = None
        status_due = 0.0
        while not interrupted:
            outside.tend()
            reviewer.keep_alive()
            now = time.monotonic()
            if reviewer.setup is not setup and (setup := reviewer.setup):
                outside.publisher.new_segment(setup)
            if now >= status_due or reviewer.status is not status:
                status_due, status = now + STATUS_EVERY_S, reviewer.status
                outside.publish_status(self._status(status))
            outside.commands.serve(self._obey, _TICK_S)
        outside.publish_status(
            self._status(status) | {"state": "STALE", "detail": "Review has ended"}
        )

    def _warn(self) -> None:
        status = corrections.status(self._run.folder)
        for line in filter(None, (status.error, *status.problems)):
            self._terminal.warn(line)
        if not self._run.info.get("complete") and not status.recording:
            line = "This run was cut short: its tables may end early. `analyze` its recording anew"
            self._problems.report("incomplete", line)
        if (file := find_recording(self._run)) and has_changed(self._run, file):
            line = f"{file.name} has changed since these tables were made; `review` the file itself"
            self._problems.report("changed", line)

    def _status(self, review: Message | None) -> Message:
        is_open = review is not None and review["end_s"] is not None
        self._problems.report("review", (review and review["failure"]) or None)
        return {
            "state": "REVIEW" if is_open else "WAITING",
            "detail": self._run.folder.resolve().name if is_open else "Reading the tables",
            "visible": [],
            "clock": time.monotonic(),
            "wall": time.time(),
            "t_s": review and review["end_s"],
            "latency_ms": None,
            "bad_leads": {},
            "phase": "",
            "site": "",
            "recording": recording_status(error=""),
            "problems": self._problems.lines(),
            "replay": None,
            "review": review if is_open else None,
        }

    def _obey(self, request: Request, reply: Reply) -> Message | None:
        if request.command in REPLAY_COMMANDS:
            raise InputError(f"a review cannot {request.command}; move the cursor instead")
        if request.command not in (*QUESTIONS, *EDITS, *ACTIONS):
            raise unknown_command(request)
        self._reviewer.order(Ask(request), reply)
        return None
