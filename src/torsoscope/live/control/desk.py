"""Carries out the `run` and `rig` commands, off the monitor's thread: they wait for disks."""

import threading
import time
from collections.abc import Callable, Iterator
from pathlib import Path

from msgspec import Struct

from torsoscope.core.errors import InputError
from torsoscope.core.plain_words import convert_table
from torsoscope.live.control.names import checked_name
from torsoscope.live.control.opened_reviews import OpenedReviews
from torsoscope.live.control.rig_command import RigCommand
from torsoscope.live.control.run import Names
from torsoscope.live.control.runs import Runs
from torsoscope.live.inputs.source import Source
from torsoscope.live.inputs.stream import StreamSource
from torsoscope.live.options import LiveOptions
from torsoscope.live.publishing.commands import Reply, answer_of
from torsoscope.live.terminal import Terminal
from torsoscope.review.messages import encode
from torsoscope.review.requests import Message, Request
from torsoscope.runs.files import REPORT

MAX_WAITING = 16
_CLOSE_WAIT_S = 10.0
# An open page gets this long to fetch the last report, which it can then show without us.
_LINGER_S = 5.0
_SENDING_S = 0.5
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


class _Steering(Struct, frozen=True):
    """What only `torsoscope monitor` has."""

    source: StreamSource
    folder: Path
    rig: RigCommand


class Desk:
    def __init__(
        self, runs: Runs, source: Source, options: LiveOptions, terminal: Terminal
    ) -> None:
        self._runs = runs
        self._steering: _Steering | None = None
        if isinstance(source, StreamSource) and source.is_steerable and options.out:
            rig = RigCommand(source, runs, options.out, terminal)
            self._steering = _Steering(source, options.out, rig)
        self._reviews = OpenedReviews(options.host)
        # A page has been open, and the reports that have been fetched.
        self._is_watched = False
        self._fetched: set[int] = set()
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
            "offered_rig": self._steering and self._steering.rig.offered,
            "rig_revision": self._steering and self._steering.rig.revision,
        }

    def close(self) -> None:
        """Lets a change that is under way finish, and takes no more."""
        self._closed = True
        if self._changing.acquire(timeout=_CLOSE_WAIT_S):
            self._changing.release()
        self._reviews.close()

    def lingering(self) -> Iterator[None]:
        """Goes on for as long as an open page may still want the last run's report."""
        finished = self._runs.summary()["finished"]
        if not (self._is_watched and finished and finished[-1]["report"] == "ready"):
            return
        self._fetched.clear()
        until = time.monotonic() + _LINGER_S
        while time.monotonic() < until:
            yield
            if finished[-1]["index"] in self._fetched:
                until = min(until, time.monotonic() + _SENDING_S)

    def _carry_out(self, request: Request) -> Message:
        looks: dict[str, Callable[[Request], Message]] = {
            "list": self._list,
            "report": self._report,
            "review": self._review,
        }
        if request.command == "run" and request.kind in looks:
            return looks[request.kind](request)
        if self._steering is None:
            raise InputError(f"only `torsoscope monitor` takes `{request.command}`")
        with self._changing:
            self._check_open()
            if request.command == "rig":
                return self._steering.rig.obey(request)
            self._change_run(request, self._steering)
            return self.status()

    def _check_open(self) -> None:
        if self._closed:
            raise InputError("the monitor has stopped")

    def _change_run(self, request: Request, steering: _Steering) -> None:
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
        self._is_watched = True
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
        self._fetched.add(request.index or 0)
        return {"html": html}

    def _review(self, request: Request) -> Message:
        self._check_open()
        return {"url": self._reviews.address(self._tables(request))}
