"""The lines that tell the operator what was skipped or has failed."""

import threading
from collections.abc import Callable

from torsoscope.core.errors import InputError
from torsoscope.live.terminal import printable


class Problems:
    """One line per key, kept until it is replaced or withdrawn. Any thread may report."""

    def __init__(self, warn: Callable[[str], None]) -> None:
        self._warn = warn
        self._lock = threading.Lock()
        self._lines: dict[str, str] = {}

    def report(self, key: str, line: str | None) -> None:
        with self._lock:
            if line is None:
                self._lines.pop(key, None)
                return
            if key not in self._lines:
                self._warn(line)
            self._lines[key] = printable(line)

    def guard(self, analyse: Callable[..., None], *arguments: object) -> None:
        """Take a step of the analysis, and report its error instead of raising it."""
        try:
            analyse(*arguments)
        except InputError as error:
            self.report("refused", str(error))
        except Exception as error:
            self.report("analysis", f"A result was skipped ({cause(error)})")

    def lines(self) -> list[str]:
        with self._lock:
            return list(self._lines.values())


def cause(error: BaseException) -> str:
    """An error in a few words."""
    if isinstance(error, OSError) and error.strerror:
        return error.strerror
    return " ".join(f"{type(error).__name__}: {error}".split())
