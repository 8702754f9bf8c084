"""Carries out the `run` and `rig` commands, off the monitor's thread: they wait for disks."""

import threading
from collections.abc import Callable
from pathlib import Path

from msgspec import Struct

from torsoscope.core.errors import InputError
from torsoscope.core.plain_words import convert_table
from torsoscope.live.control.names import checked_name
from torsoscope.live.control.opened_reviews import OpenedReviews
from torsoscope.live.control.reporting import REPORT
from torsoscope.live.control.rig_command import RigCommand
from torsoscope.live.control.run import Names
from torsoscope.live.control.runs import Runs
from torsoscope.live.inputs.stream import StreamSource
from torsoscope.live.publishing.commands import Reply, answer_of
from torsoscope.live.publishing.publisher import Message
from torsoscope.live.terminal import Terminal
from torsoscope.review.messages import encode
from torsoscope.review.requests import Request

MAX_WAITING = 16
_CLOSE_WAIT_S = 10.0
_RUN_KINDS = "name, start, stop, list, report or review"


class _RunEntry(Struct, frozen=True, forbid_unknown_fields=True):
    subject: str = ""
    run_name: str = ""
    # Begin with what was held since the last run; by default, if none of that is missing.
    with_held: bool | None = None
    # The run that the asker means, so that a second click or screen does not end the next one too.
    folder: str | None = None

    def names(self) -> Names:
        return Names(
            checked_name(self.subject, "subject"), checked_name(self.run_name, "run's name")
        )


class Steering(Struct, frozen=True):
    """What only `torsoscope monitor` has."""

    source: StreamSource
    folder: Path


class Desk:
    def __init__(
        self, runs: Runs, steering: Steering | None, host: str, terminal: Terminal
    ) -> None:
        # A page has been open, and the reports that have been fetched.
        self.is_watched = False
        self.fetched: set[int] = set()
        self._runs, self._steering = runs, steering
        self._rig = (
            RigCommand(steering.source, runs, steering.folder, terminal) if steering else None
        )
        self._reviews = OpenedReviews(host)
        self._changing = threading.Lock()
        self._places = threading.BoundedSemaphore(MAX_WAITING)
        self._closed = False

    def obey(self, request: Request, reply: Reply) -> None:
        def work() -> None:
            try:
                reply(encode(answer_of(lambda: self._carry_out(request))))
            finally:
                self._places.release()

        if not self._places.acquire(blocking=False):
            raise InputError("too many requests are waiting; try again in a moment")
        threading.Thread(target=work, name="control", daemon=True).start()

    def status(self) -> Message:
        steering = None if self._closed else self._steering
        held_s, is_whole = steering.source.relay.held() if steering else (0.0, False)
        return {
            **self._runs.summary(),
            "steerable": steering is not None,
            "held_s": held_s,
            "held_whole": is_whole,
            "offered_rig": self._rig and self._rig.offered,
            "rig_revision": self._rig and self._rig.revision,
        }

    def close(self) -> None:
        """Lets a change that is under way finish, and takes no more."""
        self._closed = True
        if self._changing.acquire(timeout=_CLOSE_WAIT_S):
            self._changing.release()
        self._reviews.close()

    def _carry_out(self, request: Request) -> Message:
        looks: dict[str, Callable[[Request], Message]] = {
            "list": self._list,
            "report": self._report,
            "review": self._review,
        }
        if request.command == "run" and request.kind in looks:
            return looks[request.kind](request)
        if self._steering is None or self._rig is None:
            raise InputError(f"only `torsoscope monitor` takes `{request.command}`")
        with self._changing:
            self._check_open()
            if request.command == "rig":
                return self._rig.obey(request)
            self._change_run(request, self._steering)
            return self.status()

    def _check_open(self) -> None:
        if self._closed:
            raise InputError("the monitor has stopped")

    def _change_run(self, request: Request, steering: Steering) -> None:
        entry = convert_table(request.entry or {}, _RunEntry, "`run`")
        runs, source = self._runs, steering.source
        if entry.folder is not None and entry.folder != (runs.present.summary()["folder"] or ""):
            raise InputError("the run has changed meanwhile; look, and try again")
        if request.kind == "name":
            runs.name(entry.names())
        elif request.kind == "start":
            with_held = source.relay.held()[1] if entry.with_held is None else entry.with_held
            runs.change(source, steering.folder, entry.names(), source.choices, with_held=with_held)
        elif request.kind != "stop":
            raise InputError(f"`run` has no kind {request.kind[:40]!r}; use {_RUN_KINDS}")
        elif runs.present.path is None:
            raise InputError("no run is going on")
        else:
            runs.change(source, None, Names(), source.choices)

    def _list(self, _: Request) -> Message:
        self.is_watched = True
        return self.status()

    def _tables(self, request: Request) -> Path:
        """Runs are asked for by their place in the list, never by a path."""
        finished, index = self._runs.finished, request.index
        if index is None or not 0 <= index < len(finished):
            raise InputError("there is no such finished run; give its `index` from the status")
        if (folder := finished[index].tables) is None or finished[index].state == "saving":
            raise InputError("that run has no tables, or is still being saved")
        return folder

    def _report(self, request: Request) -> Message:
        path = self._tables(request) / REPORT
        if not path.exists():  # a correction has outdated it
            self._runs.reporter.write(path.parent)
        try:
            html = path.read_bytes()
        except OSError as error:
            remedy = f"try `torsoscope report {path.parent}`"
            raise InputError(f"the report cannot be read ({error.strerror}); {remedy}") from error
        self.fetched.add(request.index or 0)
        return {"html": html}

    def _review(self, request: Request) -> Message:
        self._check_open()
        return {"url": self._reviews.address(self._tables(request))}
