"""The runs of one monitor: the present one, and those that have ended and are being saved."""

import queue
import threading
from collections.abc import Callable
from pathlib import Path

from msgspec.structs import replace

from torsoscope.core.errors import InputError
from torsoscope.live.analysis.backlog import NewRun
from torsoscope.live.control.reporting import Reporter, finish_folder
from torsoscope.live.control.run import LiveRun, Names, new_folder
from torsoscope.live.inputs.replay import ReplaySource
from torsoscope.live.inputs.source import Pipeline, Source
from torsoscope.live.inputs.stream import StreamSource
from torsoscope.live.past.of_replay import ReplayPast
from torsoscope.live.past.of_stream import StreamPast, WaitFor
from torsoscope.live.problems import cause
from torsoscope.live.publishing.commands import ACTIONS, TYPED, Reply
from torsoscope.live.recording.folder import RunFolder
from torsoscope.live.recording.tables import Saving
from torsoscope.review.requests import Message, Request
from torsoscope.runs.choices import Choices
from torsoscope.runs.files import REPORT

# How many finished runs the status lists.
LISTED = 20
_POLL_S = 0.05


class Runs:
    """`tend` and the ending are the monitor's thread's; changes come from one other at a time."""

    def __init__(
        self, pipeline: Pipeline, source: Source, folder: RunFolder | None, stamp: str
    ) -> None:
        """The first run begins at once, in `folder`, whose name begins with `stamp`."""
        if isinstance(source, ReplaySource):
            past: StreamPast = ReplayPast(pipeline, source)
        else:
            past = StreamPast(pipeline, source)
        self.present = LiveRun(folder, source.run_info, past, stamp, Names())
        if isinstance(source, StreamSource):
            self.present.take = source.recorder.take
        pipeline.tables.run_info = source.run_info
        self.finished: list[LiveRun] = []
        self.reporter = Reporter(pipeline.terminal)
        self._pipeline = pipeline
        self._first_saving = pipeline.tables.saving
        # How the present run began, unless it is the first.
        self._entry: NewRun | None = None
        self._ended: queue.SimpleQueue[Callable[[], None]] = queue.SimpleQueue()
        self._analysis_over = threading.Event()

    @property
    def is_between(self) -> bool:
        return self._entry is not None and self._entry.folder is None

    def change(
        self,
        source: StreamSource,
        parent: Path | None,
        names: Names,
        choices: Choices,
        *,
        with_held: bool = False,
        stream: str | None = None,
    ) -> None:
        """End the present run, and begin one inside `parent`; with None, begin none.

        If its folder cannot be made, this raises InputError and the present run goes on.
        """
        folder, stamp = new_folder(parent, names) if parent else (None, "")
        path = folder.path if folder else None
        if stream is not None:
            source.leave_stream()
        try:
            old, old_entry = self.present, self._entry
            entry = source.next_run(path, choices, with_held)
        finally:
            if stream is not None:
                source.listen_to(stream)
        past = StreamPast(replace(self._pipeline, folder=path), source)
        run = LiveRun(folder, entry.info, past, stamp, names)
        run.take = source.recorder.take
        self._entry, self.present = entry, run
        if old.path is not None:
            old.state = "saving"
            self.finished.append(old)
            self._ended.put(lambda: self._save(old, old_entry, entry))
        if parent is not None and path is not None:
            line = f"{parent} cannot be written to, so this run goes to {path}"
            self._pipeline.problems.report("runs folder", None if path.parent == parent else line)
        say = self._pipeline.terminal.say
        say(f"Folder: {path}" if path else "The run was stopped. Nothing is being recorded")

    def name(self, names: Names) -> None:
        if self.present.path is None:
            raise InputError("no run is going on; start one")
        self.present.name(names)
        self._pipeline.tables.describe(self.present.info)

    def obey(self, request: Request, reply: Reply) -> Message | None:
        """An action, a replay command, a question or an edit."""
        if self.is_between and (request.command in TYPED or request.command not in ACTIONS):
            raise InputError("nothing is being recorded; start a run first")
        return self.present.past.obey(request, reply)

    def tend(self) -> None:
        present, entry = self.present, self._entry
        # Until then the tables are the last run's.
        if entry is None or (entry.saving and entry.saving.folder):
            present.past.tend()
        self._start_saving()

    def summary(self) -> Message:
        present = self.present
        listed = [(n, run) for n, run in enumerate(self.finished) if run.state != "empty"]
        return {
            "present": present.summary() if present.state == "running" and present.path else None,
            "saving": present.state == "saving" and not self.is_between,
            "finished": [{"index": n, **run.summary()} for n, run in listed[-LISTED:]],
        }

    def close(self, wait_for: WaitFor) -> None:
        """The recorder is closed by now, and the analysis over or given up."""
        self._analysis_over.set()
        self._start_saving()
        earlier, last = list(self.finished), self.present
        last.past.close(wait_for)
        saving = self._saving(self._entry)
        own = last.past.folder if self._entry is None else None
        last.tables = own or (saving.folder if saving else None)
        last.duration_s = None if len(self._pipeline.backlog) else self._pipeline.analyst.position_s
        last.settle(self._pipeline.terminal)
        self.finished.append(last)
        wait_for(lambda seconds: all(run.finished.wait(seconds) for run in earlier))
        self.reporter.close()

    def report_on_last(self) -> None:
        """In this process, since nothing is left to hold up."""
        last = self.present
        if last.tables is not None:
            finish_folder(last.tables, self._pipeline.terminal)
            _note_report(last, last.tables)

    def _saving(self, entry: NewRun | None) -> Saving | None:
        return self._first_saving if entry is None else entry.saving

    def _start_saving(self) -> None:
        # From here, since this thread would otherwise restart a review process as it is closed.
        while not self._ended.empty():
            threading.Thread(target=self._ended.get(), name="saving", daemon=True).start()

    def _save(self, run: LiveRun, own: NewRun | None, following: NewRun) -> None:
        try:
            run.past.close(lambda _: True)
            while run.take is not None and not run.take.wait(_POLL_S):
                pass
            self._await(following.reached)
            run.duration_s = following.last_end_s
            if (saving := self._saving(own)) and saving.folder:
                self._await(saving.done)
                run.tables = saving.folder
            run.settle(self._pipeline.terminal)
            if run.tables is not None:
                self.reporter.write(run.tables)
                _note_report(run, run.tables)
        except Exception as error:  # the next run goes on
            line = f"The run in {run.path} was not finished ({cause(error)})"
            self._pipeline.problems.report("finishing", line)
            run.state, run.report = "incomplete", "none"
        finally:
            run.finished.set()

    def _await(self, event: threading.Event) -> None:
        while not event.wait(_POLL_S) and not self._analysis_over.is_set():
            pass


def _note_report(run: LiveRun, folder: Path) -> None:
    run.report = "ready" if (folder / REPORT).exists() else "none"
