"""The one thread that loads the engine and reads the recording, when they are first needed."""

import ctypes
import gc
import sys
import threading
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import TYPE_CHECKING

from torsoscope.core.errors import InputError
from torsoscope.review.error_line import error_line
from torsoscope.review.moment import baseline_beat
from torsoscope.review.record import Record
from torsoscope.review.requests import Message
from torsoscope.runs.recording import find_recording, last_known

if TYPE_CHECKING:
    from torsoscope.review.signal import Signal

# However many requests there are, other work gets a turn this often.
_GIVE_WAY_S = 1.0


class SignalDesk:
    def __init__(self, file: Path | None) -> None:
        # What loading the engine is doing; empty before and after.
        self.progress = ""
        self._file = file
        self._thread = ThreadPoolExecutor(1, "signal")
        self._signal: Signal | None = None
        self._prepared = self._warm = False
        self._error = ""
        self._idle = threading.Event()
        self._idle.set()

    def submit(self, work: Callable[[], object]) -> None:
        self._thread.submit(work)

    def give_way(self) -> None:
        """For long work in other threads: someone is waiting for the signal."""
        if not self._idle.is_set():
            self._idle.wait(_GIVE_WAY_S)

    def make_room(self) -> None:
        """For a correction, after which the engines start afresh anyway."""

        def rest() -> None:
            if self._signal is not None:
                self._signal.rest()
            if sys.platform == "linux" and (
                trim := getattr(ctypes.CDLL(None), "malloc_trim", None)
            ):
                trim(0)  # glibc would keep it from Python's own allocator

        self.submit(rest)

    def prepare(self, record: Record) -> None:
        """Do beforehand what would make the first moment slow."""

        def fetch_baseline(signal: "Signal") -> None:
            if beat := baseline_beat(record, record.end_s):
                signal.reference(beat["t_s"])

        if not self._prepared:
            self._prepared = True
            self.submit(lambda: self.use(record, fetch_baseline))

    def error(self, record: Record) -> str:
        """Why there is no signal, as far as that is known without opening the recording."""
        if self._signal is None and self._file is None and find_recording(record.run) is None:
            info = record.run.info
            if info["mode"] == "live" and not info.get("recording", True):
                return "This run was not recorded, so it has tables but no signal."
            return (
                f"The recording ({last_known(record.run)}) was not found, so there are tables but "
                "no signal. Name it with `torsoscope review FOLDER --recording FILE`."
            )
        return self._error

    def filters(self) -> Message:
        return {"lowpass_hz": self._signal.lowpass_hz(0)} if self._signal else {}

    def use(self, record: Record, work: Callable[["Signal"], None]) -> str:
        """In this desk's thread only. Returns why there is no signal, if there is none."""
        self._error = ""
        if missing := self.error(record):
            return missing
        try:
            signal = self._signal or self._open(record)
            self._idle.clear()
            work(signal)
        except (InputError, OSError) as error:  # the disk may be back at the next try
            self._signal, self._error = None, error_line(error)
        finally:
            self.progress = ""
            self._idle.set()
        return self._error

    def _open(self, record: Record) -> "Signal":
        self.progress = "Starting the engine"
        from threadpoolctl import threadpool_limits

        from torsoscope.engine.warmup import warm_up
        from torsoscope.review.signal import Signal

        signal = Signal(record, self._file)
        if not self._warm:
            warm_up(lambda step: setattr(self, "progress", f"First start only: {step}"))
            threadpool_limits(1)  # the matrices are small: more threads only get in the way
            gc.freeze()  # a full collection over numba's objects takes 100 ms
            self._warm = True
        self._signal, self.progress = signal, ""
        return signal
