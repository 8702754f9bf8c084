"""Shows how far `analyze` is: bars on a terminal, now and then a line in a log."""

import sys
import time
from contextlib import ExitStack
from pathlib import Path
from typing import Self

from rich.markup import escape
from rich.progress import TaskID
from typer import Exit

from torsoscope.cli.bars import progress_bars
from torsoscope.engine.warmup import report_compiling
from torsoscope.runs.batch import Job, Outcome, analyze_files

LOG_EVERY_S = 10.0


def analyze_with_progress(folders: dict[Path, Path], job: Job, at_once: int = 1) -> None:
    """Each file into its folder. If any has failed, the command then ends."""
    with _FileProgress() as display:
        for outcome in analyze_files(folders, job, at_once, display.update):
            display.finish(outcome)
    if display.failed:
        raise Exit(1)


class _FileProgress:
    def __init__(self) -> None:
        self.failed = False
        self._bars = progress_bars()
        self._tasks: dict[Path, TaskID] = {}
        self._finished: set[Path] = set()
        self._logged = time.monotonic()
        self._told_of_compiling = False
        self._stack = ExitStack()

    def __enter__(self) -> Self:
        self._stack.enter_context(self._bars)
        self._stack.enter_context(report_compiling(self._compiling))
        return self

    def __exit__(self, *_: object) -> None:
        self._stack.close()

    def update(self, file: Path, share: float) -> None:
        if file in self._finished:
            return
        if file not in self._tasks:
            self._tasks[file] = self._bars.add_task(escape(file.name), total=1)
        self._bars.update(self._tasks[file], completed=share, description=escape(file.name))
        if self._bars.disable and time.monotonic() - self._logged > LOG_EVERY_S:
            self._logged = time.monotonic()
            print(f"{file}: {share:.0%}", file=sys.stderr)

    def _compiling(self, step: str) -> None:
        if not self._told_of_compiling:
            self._told_of_compiling = True
            print("First run: compiling the kernels, once.", file=sys.stderr)
        for task in self._tasks.values():
            self._bars.update(task, description=step)

    def finish(self, outcome: Outcome) -> None:
        self._finished.add(outcome.file)
        if outcome.file in self._tasks:
            self._bars.remove_task(self._tasks.pop(outcome.file))
        if outcome.error:
            self.failed = True
            named = outcome.file.name in outcome.error
            where = "" if named else f"{outcome.file}: "
            print(f"torsoscope: {where}{outcome.error}", file=sys.stderr)
            return
        for warning in outcome.warnings:
            print(f"{outcome.file}: warning: {warning}", file=sys.stderr)
        print(f"{outcome.folder}: {outcome.summary}", flush=True)
