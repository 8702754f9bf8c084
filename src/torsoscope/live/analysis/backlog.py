"""What waits for the engine. Adding never blocks: too long a wait is skipped instead."""

import threading
from collections import deque
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from msgspec import Struct, field

from torsoscope.core.stream import Annotation, Chunk, Gap, Item, StreamDescription
from torsoscope.live.analysis.rejoining import Rejoin
from torsoscope.live.problems import Problems
from torsoscope.live.recording.tables import Saving

# Results that are older than this are no use to the operator.
MAX_BEHIND_S = 5.0
# Until the analysis has first caught up: enough to keep what arrives during a first compile.
MAX_AT_START_S = 120.0
MAX_BYTES = 250_000_000
MAX_ANNOTATIONS = 10_000
SKIPPED = "not analysed: the analysis fell behind"


class Restart(Struct, frozen=True):
    """Time starts again, at `start_s`. Until the next `Resume` the results are kept back."""

    description: StreamDescription
    start_s: float
    # After a jump: what the results are to agree with.
    rejoin: Rejoin | None = None


class Resume(Struct, frozen=True):
    """What came since the `Restart` only prepared the engine. `done` is set when it is reached."""

    done: threading.Event = field(default_factory=threading.Event)


class End(Struct, frozen=True):
    """The signal is over. `done` is set once its last results are out."""

    done: threading.Event


class NewRun(Struct):
    """The run is over. The next one's tables go to `folder`, if it comes to a `Restart`."""

    folder: Path | None
    # For run.json.
    info: dict[str, object]
    # Set once the last run's results are out.
    reached: threading.Event = field(default_factory=threading.Event)
    # By then: how long the last run was, if it was analysed.
    last_end_s: float | None = None
    # From that `Restart` on.
    saving: Saving | None = None


class Entry(Struct, frozen=True):
    item: Item | Restart | Resume | End | NewRun
    # For a chunk, on the local LSL clock: when its last sample was taken, and when it came.
    clock: float = 0.0
    arrival: float = 0.0


class Backlog:
    def __init__(self, problems: Problems) -> None:
        self.waiting_s = 0.0
        self.skipped_s = 0.0
        self.limit_s = MAX_AT_START_S
        self._problems = problems
        self._changed = threading.Condition()
        self._entries: deque[tuple[Entry, float]] = deque()  # with each one's seconds of signal
        self._fs = 1.0
        self._bytes = 0
        self._annotations = self._dropped_annotations = 0
        self._copy: Backlog | None = None

    def __len__(self) -> int:
        return len(self._entries)

    def put(self, entry: Entry) -> None:
        item, seconds = entry.item, 0.0
        with self._changed:
            if self._copy is not None:
                self._copy.put(entry)
            if isinstance(item, StreamDescription):
                self._fs = item.fs
            elif isinstance(item, Restart):
                self._fs = item.description.fs
            elif isinstance(item, NewRun):
                self.limit_s = MAX_AT_START_S  # it may begin with samples that have waited
            elif isinstance(item, Chunk):
                if self.waiting_s > self.limit_s or self._bytes > MAX_BYTES:
                    self._skip()
                seconds = len(item.data) / self._fs
            elif isinstance(item, Annotation) and self._annotations >= MAX_ANNOTATIONS:
                self._dropped_annotations += 1
                line = f"Markers came too fast: {self._dropped_annotations} are not shown"
                self._problems.report("skipped markers", line)
                return
            self._entries.append((entry, seconds))
            self._count(item, seconds, +1)
            self._changed.notify()

    def take(self, wait_s: float) -> Entry | None:
        with self._changed:
            if not self._changed.wait_for(lambda: self._entries, wait_s):
                return None
            entry, seconds = self._entries.popleft()
            self._count(entry.item, seconds, -1)
            return entry

    @contextmanager
    def copied(self) -> Iterator["Backlog"]:
        """Before anything is taken: a second backlog with all that waits here, and all to come."""
        copy = Backlog(Problems(lambda _: None))
        with self._changed:
            for entry, _ in self._entries:
                copy.put(entry)
            self._copy = copy
        try:
            yield copy
        finally:
            with self._changed:
                self._copy = None

    def _count(self, item: object, seconds: float, sign: int) -> None:
        self.waiting_s += sign * seconds
        if isinstance(item, Chunk):
            self._bytes += sign * item.data.nbytes
        elif isinstance(item, Annotation):
            self._annotations += sign

    def _skip(self) -> None:
        """Turn the waiting samples into gaps, which keep the time; all else stays in its place."""
        kept: deque[tuple[Entry, float]] = deque()
        for entry, seconds in self._entries:
            if isinstance(entry.item, Chunk):
                self.skipped_s += seconds
                last = kept[-1][0].item if kept else None
                if isinstance(last, Gap) and last.text == SKIPPED:
                    seconds += last.duration_s
                    kept.pop()
                entry = Entry(Gap(seconds, SKIPPED))
            kept.append((entry, 0.0))
        self._entries, self.waiting_s, self._bytes = kept, 0.0, 0
        line = (
            f"The analysis fell behind and skipped {self.skipped_s:.1f} s of signal, "
            "which takes nothing from the recording"
        )
        self._problems.report("skipped", line)
