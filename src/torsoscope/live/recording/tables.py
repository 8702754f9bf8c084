"""The run's tables, written so that a failing disk stops them and nothing else."""

import contextlib
import threading
import time
from collections import deque
from collections.abc import Callable
from pathlib import Path
from typing import Any

from torsoscope.core.analysis import Analysis
from torsoscope.core.results import Result
from torsoscope.live.problems import Problems, cause
from torsoscope.runs.writer import RunWriter

FLUSH_EVERY_S = 0.5


class Saving:
    """What becomes of one run's tables."""

    def __init__(self) -> None:
        # Set once nothing writes them any more.
        self.done = threading.Event()
        # Then: where they are, if they are anywhere.
        self.folder: Path | None = None


class LiveTables:
    """Writes from `open` to `close`, once for each folder; with no `folder`, never."""

    def __init__(self, folder: Path | None, per_lead: bool, problems: Problems) -> None:
        # There are tables to report on.
        self.written = False
        # For run.json.
        self.run_info: dict[str, Any] = {}
        self._folder = folder
        self.per_lead = per_lead
        self._problems = problems
        self._writer: RunWriter | None = None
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
    def is_open(self) -> bool:
        return self._writer is not None

    @property
    def is_unfinished(self) -> bool:
        """They are being written, or will be."""
        return self._folder is not None or self.is_open

    def open(self, analysis: Analysis) -> None:
        with self._lock:
            if self._next:
                self.saving.done.set()
                self._folder, self.run_info, self.saving = self._next.popleft()
                self.written = False
            try:
                if self._folder is not None:
                    self._writer = RunWriter(self._folder, analysis, self.per_lead, **self.run_info)
                    self.written, self.saving.folder = True, self._folder
            except OSError as error:
                self._failed(error)
            self._folder = None

    def give_up(self) -> None:
        """Leave the folder to others. Any thread may call this."""
        with self._lock:
            self._folder = None
            self.close(complete=False)

    def write(self, result: Result) -> None:
        self._attempt(lambda writer: writer.write(result))

    def flush_if_due(self) -> None:
        if time.monotonic() >= self._flush_due:
            self._flush_due = time.monotonic() + FLUSH_EVERY_S
            self._attempt(lambda writer: writer.flush())

    def close(self, **extra: object) -> None:
        extra |= {**self.run_info, "problems": self._problems.lines()}
        with self._lock:
            self._attempt(lambda writer: writer.close(**extra))
            self._writer = None
            self.saving.done.set()

    def _attempt(self, action: Callable[[RunWriter], None]) -> None:
        with self._lock:
            if self._writer is None:
                return
            try:
                action(self._writer)
            except Exception as error:  # the page matters more than the tables, which can be redone
                self._failed(error)
                with contextlib.suppress(Exception):
                    self._writer.close(complete=False, problems=self._problems.lines())
                self._writer = None

    def _failed(self, error: Exception) -> None:
        line = f"The tables have stopped ({cause(error)}). Monitoring goes on"
        self._problems.report("tables", line)
