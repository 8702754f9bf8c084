"""The tables of one run after another. The analysis gives them results, and touches no disk."""

import threading
import time
from collections import deque
from collections.abc import Callable
from pathlib import Path
from typing import Any

from torsoscope.core.analysis import Analysis
from torsoscope.core.results import Result
from torsoscope.live.problems import Problems, cause
from torsoscope.live.recording import spare
from torsoscope.live.recording.saver import FLUSH_EVERY_S, Saver
from torsoscope.runs.files import RunFiles
from torsoscope.runs.writer import RunContent


class Saving:
    """What becomes of one run's tables."""

    def __init__(self) -> None:
        # Set once nothing writes them any more.
        self.done = threading.Event()
        # Where they are being written; in the end, where they are whole, if anywhere.
        self.folder: Path | None = None


class LiveTables:
    """Writes from `open` to `close`, once for each folder; with no `folder`, never."""

    def __init__(self, folder: Path | None, per_lead: bool, problems: Problems) -> None:
        # For run.json.
        self.run_info: dict[str, Any] = {}
        self._folder = folder
        self.per_lead = per_lead
        self._problems = problems
        self._content: RunContent | None = None
        self._saver: Saver | None = None
        self._flush_due = 0.0
        self._lock = threading.RLock()
        self._next: deque[tuple[Path | None, dict[str, Any], Saving]] = deque()
        # Of the present run.
        self.saving = Saving()

    def then(self, folder: Path | None, run_info: dict[str, Any]) -> Saving:
        """Name the next run's folder, if it has one. Each `open` takes one, in this order."""
        with self._lock:
            self._next.append((folder, run_info, saving := Saving()))
        return saving

    @property
    def written(self) -> bool:
        """There are tables to read in the run's own folder."""
        saver = self._saver
        if saver is None:
            return False
        return saver.has_begun if self.is_open else self.saving.folder == saver.folder

    @property
    def is_open(self) -> bool:
        return self._content is not None

    @property
    def is_unfinished(self) -> bool:
        """They are being written, or will be."""
        return self._folder is not None or self.is_open

    def open(self, analysis: Analysis) -> None:
        with self._lock:
            if self._next:
                self.close(complete=False)
                self._folder, self.run_info, self.saving = self._next.popleft()
                self._saver = None
            if (folder := self._folder) is not None:
                self._problems.report("tables", None)
                info = {"spare": str(spare.folder_for(folder)), **self.run_info}
                self._content = RunContent(RunFiles(folder), analysis, self.per_lead, **info)
                self._content.revise()
                self._saver, self._folder = Saver(self._content, self._problems), None
                self.saving.folder = folder

    def describe(self, run_info: dict[str, Any]) -> None:
        """A run's `run_info` has changed: if that run is open, its run.json says so at once."""
        with self._lock:
            if run_info is self.run_info:
                self._attempt(lambda content: content.describe(**run_info))

    def give_up(self) -> None:
        """Leave the folder to others. Any thread may call this."""
        with self._lock:
            self._folder = None
            self.close(complete=False)

    def write(self, result: Result) -> None:
        self._attempt(lambda content: content.write(result))

    def flush_if_due(self) -> None:
        if time.monotonic() >= self._flush_due:
            self._flush_due = time.monotonic() + FLUSH_EVERY_S / 2
            self._attempt(RunContent.revise)
            if self.is_open and self._saver is not None:
                self._saver.report()

    def close(self, **extra: object) -> None:
        """Waits for the disk, but not for one that is stuck."""
        with self._lock:
            self._attempt(RunContent.end)
            if self._content is not None and self._saver is not None:
                self.saving.folder = self._saver.close(extra | self.run_info)
            self._content = None
            self.saving.done.set()

    def _attempt(self, action: Callable[[RunContent], None]) -> None:
        with self._lock:
            try:
                if self._content is not None:
                    action(self._content)
            except Exception as error:  # the page matters more than a row, which can be redone
                self._problems.report("tables", f"A row is not in the tables ({cause(error)})")
