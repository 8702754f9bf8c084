"""What the monitor says on the terminal. A closed or blocked terminal never holds it up."""

import contextlib
import queue
import sys
import threading

_MAX_WAITING = 200
_LAST_WORDS_S = 2.0


class Terminal:
    """Prints from a thread of its own: selecting text in a Windows console blocks the printer."""

    def __init__(self) -> None:
        self._lines: queue.Queue[tuple[str, bool] | None] = queue.Queue(_MAX_WAITING)
        self._thread = threading.Thread(target=self._print, name="terminal", daemon=True)
        self._thread.start()

    def say(self, line: str) -> None:
        self._offer((line, False))

    def warn(self, line: str) -> None:
        self._offer((f"torsoscope: {line}", True))

    def close(self) -> None:
        self._offer(None)
        self._thread.join(_LAST_WORDS_S)

    def _offer(self, entry: tuple[str, bool] | None) -> None:
        with contextlib.suppress(queue.Full):
            self._lines.put_nowait(entry)

    def _print(self) -> None:
        while (entry := self._lines.get()) is not None:
            line, is_warning = entry
            with contextlib.suppress(OSError, ValueError):
                print(printable(line), file=sys.stderr if is_warning else sys.stdout, flush=True)


def printable(text: str) -> str:
    """Without control codes, which could steer a terminal, or a file name's undecodable bytes."""
    return "".join(character if character.isprintable() else "?" for character in text)
