"""The thread that takes one run's tables to the disk, and at the end to the spare if it must."""

import shutil
import threading
import time
from contextlib import suppress
from pathlib import Path
from typing import Any

from torsoscope.core.errors import InputError
from torsoscope.live.problems import Problems, cause
from torsoscope.live.recording import spare
from torsoscope.live.recording.folder import RunFolder
from torsoscope.runs.files import INFO
from torsoscope.runs.writer import RunContent, save_run

FLUSH_EVERY_S = 0.5
# Windows refuses a file for a moment whenever anyone reads it, which needs no words.
_QUIET_S = 2.0
# The run's end does not wait for a disk that has not answered for this long.
STUCK_S = 10.0
_KEY = "tables waiting"


class Saver:
    def __init__(self, content: RunContent, problems: Problems) -> None:
        self.folder = content.files.folder
        # There is a run.json.
        self.has_begun = False
        self._content, self._files, self._problems = content, content.files, problems
        self._answered_at = self._whole_at = time.monotonic()
        self._extra: dict[str, Any] = {}
        self._saved_in: Path | None = None
        self._why = "the disk is stuck"
        self._closing = threading.Event()
        self._thread = threading.Thread(target=self._run, name="tables", daemon=True)
        self._thread.start()

    def report(self) -> None:
        """Tell the operator which tables are behind, for as long as they are."""
        failures, line = self._files.failures, None
        if time.monotonic() - self._whole_at > _QUIET_S + FLUSH_EVERY_S:
            names = ", ".join(failures) if 0 < len(failures) <= 2 else "The tables"
            why = cause(next(iter(failures.values()))) if failures else "the disk is slow"
            line = f"{names} cannot be written just now ({why}), and will be tried again"
            if any(isinstance(error, PermissionError) for error in failures.values()):
                line += ". Close any program that has a table open"
        self._problems.report(_KEY, line)

    def close(self, extra: dict[str, Any]) -> Path | None:
        """Where the tables are whole, if anywhere. Their content must have ended."""
        self._problems.report(_KEY, None)  # untrue by the time that run.json is read
        self._extra = extra | {"problems": self._problems.lines()}
        self._closing.set()
        # In steps, so that a PC that was itself held up does not blame the disk.
        left_s = max(1.0, STUCK_S - (time.monotonic() - self._answered_at))
        for _ in range(round(10 * left_s)):
            self._thread.join(0.1)
        if (saved_in := self._saved_in) is None:
            advice = "`torsoscope analyze` makes them anew from the recording"
            line = f"The tables in {self.folder} are unfinished ({self._why}); {advice}"
            self._problems.report("tables", line)
        elif saved_in != self.folder:
            line = f"{self.folder} could not take the tables ({self._why}): they are in {saved_in}"
            self._problems.report("tables", line)
        return saved_in

    def _run(self) -> None:
        try:
            self._keep_flushing()
            try:
                error = save_run(self._content, self._extra)
            finally:
                self._files.close()
            if error is not None:
                self._why = cause(error)
            self._saved_in = self.folder if error is None else self._rescue()
        except Exception as error:
            self._why = cause(error)

    def _keep_flushing(self) -> None:
        while not self._closing.is_set():
            self._files.flush()
            self._answered_at = time.monotonic()
            self.has_begun = INFO in self._files.written
            if not self._files.failures:
                self._whole_at = self._answered_at
            self._closing.wait(FLUSH_EVERY_S)

    def _rescue(self) -> Path | None:
        extra: dict[str, Any] = {"complete": True} | self._extra
        if name := extra.get("recording"):
            extra["recording_path"] = (self.folder / name).absolute().as_posix()
        self._content.describe(**extra)
        with suppress(InputError, OSError):
            target = RunFolder(spare.folder_for(self.folder))
            try:
                for path in self.folder.glob("*.toml"):  # the operator's corrections
                    shutil.copy(path, target.path)
                self._files.copy_to(target.path)
            finally:
                target.release()
            return target.path
        return None
