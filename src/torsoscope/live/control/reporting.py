"""A finished run's corrections and report."""

import os
import subprocess
import sys
import threading
from contextlib import closing
from pathlib import Path

from torsoscope.core.errors import InputError
from torsoscope.live.problems import cause
from torsoscope.live.system.children import start_module
from torsoscope.live.terminal import Terminal
from torsoscope.runs import corrections


class Reporter:
    """Finishes one folder at a time, in a process of its own: the next run is not held up."""

    def __init__(self, terminal: Terminal) -> None:
        self._terminal = terminal
        self._lock = threading.Lock()
        self._process: subprocess.Popen[str] | None = None
        self._closed = False

    def write(self, folder: Path) -> None:
        """Returns when it is done."""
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
    """What is left to do once nothing writes its tables any more."""
    _apply_corrections(folder, terminal)
    write_report(folder, terminal)


def _apply_corrections(folder: Path, terminal: Terminal) -> None:
    """Those that were saved while the run lasted."""
    try:
        status = corrections.status(folder)
        if status.pending:
            terminal.say("Applying the corrections. Ctrl-C leaves that for `torsoscope review`.")
            status = corrections.apply(folder)
        for line in status.warnings():
            terminal.warn(line)
    except (Exception, KeyboardInterrupt) as error:  # they are saved, and the run is safe
        why = str(error) if isinstance(error, InputError) else cause(error)
        terminal.warn(f"the corrections are not applied ({why}); try `torsoscope review {folder}`")


def write_report(folder: Path, terminal: Terminal, recording: Path | None = None) -> None:
    try:
        from torsoscope import report

        terminal.say(f"Report: {report.write_report(folder, recording=recording)}")
    except (Exception, KeyboardInterrupt) as error:  # the run itself is safe by now
        terminal.warn(f"no report was written ({cause(error)}); try `torsoscope report {folder}`")


if __name__ == "__main__":
    if hasattr(os, "nice"):
        os.nice(5)
    with closing(Terminal()) as own_terminal:
        finish_folder(Path(sys.argv[1]), own_terminal)
