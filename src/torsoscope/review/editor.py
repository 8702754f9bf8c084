"""Corrections from the page. Each is saved at once, and applied in a thread of its own."""

import threading
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

from torsoscope.core.errors import InputError
from torsoscope.review.error_line import error_line
from torsoscope.review.record import Record, stamp_of
from torsoscope.review.requests import Request
from torsoscope.runs import corrections
from torsoscope.runs.corrections.file import NAME as CORRECTIONS

_POLL_S = 0.01
# A change that takes longer is answered before it is applied.
_PATIENCE_S = 2.0
# Takes `progress` and `recording`, as the functions of `corrections` do.
Change = Callable[[Callable[[float], None], Path | None], object]


class _SupersededError(Exception):
    """A later change will apply this one too."""


class Editor:
    """`pause` is called now and then during long work, and may hold it up."""

    def __init__(self, folder: Path, recording: Path | None, pause: Callable[[], None]) -> None:
        # Of the signal that is being analysed again; None if there is none.
        self.share: float | None = None
        # Why the latest change failed, if nobody was waiting to be told.
        self.failure = ""
        self._folder, self._recording, self._pause = folder, recording, pause
        self._lock = threading.Lock()
        self._threads: list[threading.Thread] = []
        self._tried: object = None

    @property
    def is_busy(self) -> bool:
        return any(thread.is_alive() for thread in self._threads)

    def edit(self, request: Request) -> bool:
        """Returns once it is saved: True if it has been applied too, without much of a wait."""
        file = self._folder / CORRECTIONS
        before, errors = stamp_of(file), list[str]()
        thread = self._start(self._change(request), errors.append)
        thread.join(_PATIENCE_S)
        while thread.is_alive() and stamp_of(file) == before:
            thread.join(_POLL_S)
        done = not thread.is_alive()
        if errors:
            self.failure = ""
            raise InputError(errors[0])
        return done

    def catch_up(self, record: Record) -> None:
        """Apply what was written by hand, or while the run lasted; each state is tried once."""
        status, stamp = record.corrections, stamp_of(self._folder / CORRECTIONS)
        wanted = status.pending and not status.error and not record.growing
        if wanted and not self.is_busy and self._tried != (stamp, status.revision):
            self._tried = stamp, status.revision
            self._start(lambda *rest: corrections.apply(self._folder, *rest), lambda _: None)

    def wait(self, go_on: Callable[[], bool]) -> None:
        while self.is_busy and go_on():
            time.sleep(_POLL_S)

    def _change(self, request: Request) -> Change:
        folder, command = self._folder, request.command
        if command in ("undo", "redo"):
            return lambda *rest: getattr(corrections, command)(folder, *rest)
        if command == "remove":
            if (index := request.index) is None:
                raise InputError("`remove` needs the `kind` and `index` of an entry")
            return lambda *rest: corrections.remove(folder, request.kind, index, *rest)
        kind, entry = _entry(request)
        return lambda *rest: corrections.add(folder, kind, entry, *rest)

    def _start(self, change: Change, failed: Callable[[str], None]) -> threading.Thread:
        def progress(share: float) -> None:
            if self._threads[-1] is not thread and self._threads[-1].is_alive():
                raise _SupersededError
            self.share = share
            self._pause()

        def run() -> None:
            try:
                change(progress, self._recording)
            except _SupersededError:
                pass
            except Exception as error:
                self.failure = error_line(error)
                failed(self.failure)
            finally:
                self.share = None

        thread = threading.Thread(target=run, name="correction", daemon=True)
        with self._lock:
            self.failure = ""
            self._threads = [*(other for other in self._threads if other.is_alive()), thread]
            thread.start()
        return thread


def _entry(request: Request) -> tuple[str, dict[str, Any]]:
    """The correction that is asked for, or that does what the operator's command would have."""
    command, text = request.command, request.text.strip()
    if command == "correct":
        if request.entry is None:
            raise InputError("`correct` needs a `kind` and an `entry`, as in corrections.toml")
        return request.kind, request.entry
    if command == "undo_baseline":
        raise InputError("here a baseline is a correction; take it back with `undo`")
    t_s = round(request.time(), 3)
    if command == "baseline":
        return command, {"t_s": t_s}
    if not text:
        raise InputError(f"`{command}` needs a text; type one")
    if command == "phase":
        return command, {"start_s": t_s, "name": text}
    if command in ("exclude", "restore"):
        return "lead", {"label": text, "exclude": command == "exclude", "from_s": t_s}
    return command, {"t_s": t_s, "text": text}
