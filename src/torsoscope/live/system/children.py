"""Processes that the monitor starts. Each exits when its standard input closes.

The system closes that pipe however the monitor ends, so none outlives it, even after a kill.
"""

import contextlib
import os
import subprocess
import sys
import time
from collections.abc import Callable, Mapping, Sequence
from typing import IO, Any

from torsoscope.live.problems import Problems

# Time to pass on the monitor's last words. No child has anything to save.
_EXIT_WAIT_S = 0.5
# A child that dies this young is failing to start, and is tried ever less often.
_SETTLED_S = 20.0
_FIRST_RETRY_S = 0.2
_MAX_RETRY_S = 10.0


def start_module(*arguments: str, **options: Any) -> subprocess.Popen[Any]:
    """`python -m MODULE ...`, in a group of its own, so that Ctrl-C reaches the monitor alone."""
    return subprocess.Popen(
        # -P: a lab's own numpy.py or signal.py in the current folder must not be imported.
        [sys.executable, "-P", "-m", *arguments],
        start_new_session=True,
        creationflags=getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0),
        **options,
    )


class Child:
    """A module's process, started again whenever it dies. `attach` is given its pipes."""

    def __init__(
        self,
        what: str,
        arguments: Sequence[str],
        variables: Mapping[str, str],
        problems: Problems,
        attach: Callable[[IO[bytes], IO[bytes]], None] | None = None,
    ) -> None:
        self._attach = attach
        self._what = what
        self._arguments = arguments
        self._environment = {**os.environ, **variables}
        self._problems = problems
        self._process: subprocess.Popen[bytes] | None = None
        self._started_at = self._start_at = 0.0
        self._retry_s = _FIRST_RETRY_S
        self._deaths = 0

    def keep_alive(self) -> None:
        now = time.monotonic()
        if self._process is None and now >= self._start_at:
            self._started_at = now
            try:
                self._process = self._start()
            except OSError as error:
                self._died(str(error.strerror), now)
        elif self._process is not None and self._process.poll() is not None:
            self._died(f"exit code {self._process.returncode}", now)

    def close(self) -> None:
        if self._process is not None:
            assert self._process.stdin is not None
            with contextlib.suppress(OSError):
                self._process.stdin.close()
            with contextlib.suppress(subprocess.TimeoutExpired):
                self._process.wait(_EXIT_WAIT_S)
            self._process.kill()
            with contextlib.suppress(subprocess.TimeoutExpired):  # it may hang on a stuck disk
                self._process.wait(_EXIT_WAIT_S)
            self._process = None

    def _start(self) -> subprocess.Popen[bytes]:
        process = start_module(
            *self._arguments,
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE if self._attach else subprocess.DEVNULL,
            env=self._environment,
        )
        if self._attach and process.stdin and process.stdout:
            self._attach(process.stdin, process.stdout)
        return process

    def _died(self, how: str, now: float) -> None:
        self.close()
        self._deaths += 1
        young = now - self._started_at < _SETTLED_S
        self._retry_s = min(2 * self._retry_s, _MAX_RETRY_S) if young else _FIRST_RETRY_S
        self._start_at = now + self._retry_s
        times = "" if self._deaths == 1 else f", {self._deaths} times so far"
        self._problems.report(self._what, f"The {self._what} died ({how}) and was restarted{times}")
