"""Takes orders and answers them, so that nothing slow stands in the way of something quick.

Threads: one follows the folder, one answers from the tables, one from the recording, one takes
corrections, one analyses ahead in a replay, and each correction is applied by one of its own.
"""

import contextlib
import threading
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import msgspec

from torsoscope.core.errors import InputError
from torsoscope.review import ahead, moment, overview, trends
from torsoscope.review.editor import Editor
from torsoscope.review.error_line import error_line
from torsoscope.review.pipe import SETUP, STATUS, Ask, Finish, Keep, Order, Start
from torsoscope.review.record import Follower, Record
from torsoscope.review.requests import QUESTIONS, Message, Request
from torsoscope.review.signal_desk import SignalDesk

LOOK_EVERY_S = 0.2
# A question that comes before the tables waits this long for them.
_TABLES_WAIT_S = 30.0


class Service:
    """`send` takes the number of an order, or of a frame that nobody asked for, and a message."""

    def __init__(self, start: Start, send: Callable[[int, Message], None]) -> None:
        self._start, self._send = start, send
        self._folder = Path(start.folder)
        recording = Path(start.recording) if start.recording else None
        self._follower = Follower(self._folder)
        self._has_tables = threading.Event()
        self._tables = ThreadPoolExecutor(1, "tables")
        # In the order in which they were given.
        self._changes = ThreadPoolExecutor(1, "changes")
        self._signal = SignalDesk(recording)
        self._editor = Editor(self._folder, recording, self._signal.give_way)
        self._copy: ahead.Copy | None = None
        self._ahead_share: float | None = None
        self._hurry = False
        self._troubles: dict[str, str] = {}
        self._reporting = threading.Lock()
        self._said: dict[int, Message] = {}
        self._ahead = _thread("ahead", self._analyse_ahead)
        _thread("follower", self._follow)

    def take(self, number: int, order: Order) -> None:
        match order:
            case Ask(request) if request.command == "moment" and request.signal:
                self._signal.submit(lambda: self._answer(number, lambda: self._moment(request)))
            case Ask(request) if request.command in QUESTIONS:
                self._tables.submit(self._answer, number, lambda: self._question(request))
            case Ask(request):
                self._changes.submit(self._answer, number, lambda: self._edit(request))
            case Keep(folder):
                self._copy = ahead.Copy(self._folder, Path(folder))
                self._changes.submit(self._answer, number, self._keep)
            case Finish(hurry):
                self._hurry |= hurry
                self._changes.submit(self._answer, number, self._finish)

    def close(self) -> None:
        self._hurry = True
        if self._copy is not None:
            self._copy.stop()
        self._ahead.join(LOOK_EVERY_S)

    def _answer(self, number: int, work: Callable[[], Message]) -> None:
        try:
            self._send(number, {"ok": True, **work()})
        except Exception as error:
            self._send(number, {"ok": False, "error": error_line(error)})

    def _record(self) -> Record:
        self._has_tables.wait(_TABLES_WAIT_S)
        if (record := self._follower.record) is None:
            raise InputError(self._trouble() or "there are no tables yet; try again in a moment")
        return record

    def _question(self, request: Request) -> Message:
        record = self._record()
        if request.command == "rows":
            return trends.rows(record, request)
        if request.command == "find":
            return overview.find(record, request)
        missing = {"signal_error": self._signal.error(record)}
        if request.command == "moment":
            return moment.from_tables(record, request) | missing
        self._signal.prepare(record)  # a page is looking, and will soon want signal
        return overview.overview(record) | missing | {"folder": self._kept_in()}

    def _moment(self, request: Request) -> Message:
        record = self._record()
        answer = moment.from_tables(record, request)
        moment.checked_span(record, request)
        error = self._signal.use(record, lambda it: moment.add_signal(answer, record, it, request))
        return answer | {"signal_error": error}

    def _edit(self, request: Request) -> Message:
        self._record()
        self._signal.make_room()
        done = self._editor.edit(request)
        self._keep()
        record = self._look() or self._record()
        status = msgspec.to_builtins(record.corrections)
        told = {"revision": record.revision, "corrections": status, "kept_in": self._kept_in()}
        return {"done": done, **told}

    def _kept_in(self) -> str:
        if self._start.ahead is None:
            return str(self._folder)
        return str(self._copy.target) if self._copy else ""

    def _keep(self) -> Message:
        if self._copy is not None:
            self._record()
            self._copy.update()
        return {}

    def _finish(self) -> Message:
        self._ahead.join()
        self._editor.wait(lambda: not self._hurry)
        self._look()
        self._editor.wait(lambda: not self._hurry)
        return self._keep()

    def _analyse_ahead(self) -> None:
        def go_on(share: float) -> bool:
            self._ahead_share = share
            self._signal.give_way()
            return not self._hurry

        if self._start.ahead is not None:
            try:
                ahead.analyse(self._start.ahead, self._folder, go_on)
            except Exception as error:
                self._troubles["ahead"] = f"The analysis ahead has stopped: {error_line(error)}"
                self._has_tables.set()
            self._ahead_share = None

    def _follow(self) -> None:
        kept = None
        while True:
            if record := self._look():
                if not self._start.background:
                    self._signal.prepare(record)
                if self._copy is not None and kept != (kept := record.revision):
                    with contextlib.suppress(InputError, OSError):  # `_finish` will say so
                        self._keep()
            time.sleep(LOOK_EVERY_S if record else LOOK_EVERY_S / 10)

    def _look(self) -> Record | None:
        """Read what has changed in the folder, apply what is pending, and report."""
        try:
            self._follower.refresh()
            self._troubles.pop("tables", None)
        except Exception as error:
            self._troubles["tables"] = error_line(error)
        with self._reporting:
            record = self._follower.record
            if record:
                self._editor.catch_up(record)
            if record or self._troubles:
                self._has_tables.set()
                self._say(STATUS, self._status(record))
            if record:
                self._say(SETUP, record.setup(0) | self._signal.filters())
        return record

    def _say(self, number: int, message: Message) -> None:
        if message != self._said.get(number):
            self._said[number] = message
            self._send(number, message)

    def _trouble(self) -> str:
        return next(iter(self._troubles.copy().values()), "")

    def _status(self, record: Record | None) -> Message:
        busy = None
        if self._editor.is_busy:
            busy = {"text": "Applying corrections", "share": self._editor.share}
        elif self._ahead_share is not None:
            busy = {"text": "Analysing ahead", "share": self._ahead_share}
        elif self._signal.progress:
            busy = {"text": self._signal.progress, "share": None}
        return {
            "revision": record.revision if record else "",
            "end_s": record.end_s if record else None,
            "growing": bool(record and record.growing),
            "busy": busy,
            "failure": self._trouble() or self._editor.failure,
            "onsets_s": record.episodes.t_s.tolist() if record else [],
        }


def _thread(name: str, work: Callable[[], None]) -> threading.Thread:
    thread = threading.Thread(target=work, name=name, daemon=True)
    thread.start()
    return thread
