"""Writes a finished run's report in a process of its own, so that the next run is not held up."""

import os
import subprocess
import sys
import threading
from contextlib import closing
from pathlib import Path

from torsoscope.live.finishing import apply_corrections, write_report
from torsoscope.live.problems import cause
from torsoscope.live.terminal import Terminal

REPORT = "report.html"


class Reporter:
    """One report at a time, on the caller's thread."""

    def __init__(self, terminal: Terminal) -> None:
        self._terminal = terminal
        self._lock = threading.Lock()
        self._process: subprocess.Popen[str] | None = None
        self._closed = False

    def write(self, folder: Path) -> None:
        with self._lock:
            if self._closed:
                return
            try:
                # In a group of its own, so that Ctrl-C reaches the monitor alone.
                self._process = subprocess.Popen(
                    [sys.executable, "-P", "-X", "utf8", "-m", __name__, str(folder.absolute())],
                    stdin=subprocess.DEVNULL,
                    stdout=subprocess.PIPE,
                    stderr=subprocess.STDOUT,
                    encoding="utf-8",
                    errors="replace",
                    start_new_session=True,
                    creationflags=getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0),
                )
            except OSError as error:
                remedy = f"try `torsoscope report {folder}`"
                self._terminal.warn(f"no report was written ({cause(error)}); {remedy}")
                return
            for line in self._process.communicate()[0].splitlines():
                self._terminal.say(line)

    def close(self) -> None:
        self._closed = True
        if self._process is not None:
            self._process.kill()


def finish_folder(folder: Path, terminal: Terminal) -> None:
    apply_corrections(folder, terminal)
    write_report(folder, terminal)


if __name__ == "__main__":
    if hasattr(os, "nice"):
        os.nice(5)
    with closing(Terminal()) as own_terminal:
        finish_folder(Path(sys.argv[1]), own_terminal)
