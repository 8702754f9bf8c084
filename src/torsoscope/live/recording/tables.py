"""The run's tables, written so that a failing disk stops them and nothing else."""

import contextlib
import time
from collections.abc import Callable
from pathlib import Path

from torsoscope.core.analysis import Analysis
from torsoscope.core.results import Result
from torsoscope.live.problems import Problems, cause
from torsoscope.runs.writer import RunWriter

FLUSH_EVERY_S = 0.5


class LiveTables:
    """Writes from `open` to `close`, once; with no `folder`, never."""

    def __init__(self, folder: Path | None, per_lead: bool, problems: Problems) -> None:
        # There are tables to report on.
        self.written = False
        # For run.json.
        self.run_info: dict[str, object] = {}
        self._folder = folder
        self._per_lead = per_lead
        self._problems = problems
        self._writer: RunWriter | None = None
        self._flush_due = 0.0

    @property
    def is_open(self) -> bool:
        return self._writer is not None

    def open(self, analysis: Analysis) -> None:
        folder, self._folder = self._folder, None
        if folder is not None:
            try:
                self._writer = RunWriter(folder, analysis, per_lead=self._per_lead)
                self.written = True
            except OSError as error:
                self._failed(error)

    def write(self, result: Result) -> None:
        self._attempt(lambda writer: writer.write(result))

    def flush_if_due(self) -> None:
        if time.monotonic() >= self._flush_due:
            self._flush_due = time.monotonic() + FLUSH_EVERY_S
            self._attempt(lambda writer: writer.flush())

    def close(self, **extra: object) -> None:
        extra |= {**self.run_info, "problems": self._problems.lines()}
        self._attempt(lambda writer: writer.close(**extra))
        self._writer = None

    def _attempt(self, action: Callable[[RunWriter], None]) -> None:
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
