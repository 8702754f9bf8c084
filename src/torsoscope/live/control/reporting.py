"""Writes a finished run's report in a process of its own, so that the next run is not held up."""

import os
import subprocess
import sys
import threading
from contextlib import closing
from pathlib import Path

from torsoscope.live.finishing import apply_corrections, write_report
from torsoscope.live.problems import cause
from torsoscope.live.system.children import start_module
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
                self._process = start_module(
                    __name__,
                    str(folder.absolute()),
                    env=os.environ | {"PYTHONUTF8": "1"},
                    stdin=subprocess.DEVNULL,
                    stdout=subprocess.PIPE,
                    stderr=subprocess.STDOUT,
                    encoding="utf-8",
                    errors="replace",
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
