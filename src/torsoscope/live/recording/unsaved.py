"""What a recording was given stays in memory until a disk has confirmed it."""

import itertools
import threading
import time
from collections import deque

from msgspec import Struct

from torsoscope.core.stream import Action, Annotation, Chunk, Gap, Item, StreamDescription

# What may wait for a disk: three minutes of a 281-channel BioSemi stream.
MAX_BYTES = 400_000_000
# Stands for the size of anything but samples.
_ENTRY_BYTES = 2000


class Begin(Struct, frozen=True):
    description: StreamDescription
    header_xml: str


class Offset(Struct, frozen=True):
    sender_time: float
    offset_s: float
    marker_stream: str | None


class Marker(Struct, frozen=True):
    stream: str
    header_xml: str
    stamp: float
    text: str
    item: Item


Job = Chunk | Gap | Annotation | Action | Begin | Offset | Marker


class Saved(Struct):
    """Where the confirmed jobs end, which is where another file would have to begin."""

    begin: Begin
    count: int = 0
    duration_s: float = 0.0
    # The last of each stream.
    offsets: dict[str | None, Offset] = {}
    actions: list[Action] = []

    def add(self, job: Job) -> None:
        self.count += 1
        if isinstance(job, Chunk):
            self.duration_s += len(job.data) / self.begin.description.fs
        elif isinstance(job, Gap):
            self.duration_s += job.duration_s
        elif isinstance(job, Begin):
            self.begin = job
            self.offsets.pop(None, None)
        elif isinstance(job, Offset):
            self.offsets[job.marker_stream] = job
        elif isinstance(job, Action) and job.kind in ("phase", "site", "exclude", "restore"):
            self.actions.append(job)


class Unsaved:
    """Jobs are numbered from 0 in the order they came. Any thread may call."""

    def __init__(self, begin: Begin) -> None:
        self.saved = Saved(begin)
        self.lock = threading.RLock()
        self.dropped_s = 0.0
        self.dropped_markers = 0
        self._fs = begin.description.fs
        # With its size, and when it came.
        self._jobs: deque[tuple[Job, int, float]] = deque()
        self._bytes = 0
        self._hole_s = 0.0

    def __len__(self) -> int:
        return len(self._jobs)

    def add(self, job: Job) -> None:
        """When memory is full, samples become a gap. What the operator does is always kept."""
        with self.lock:
            if isinstance(job, Begin):
                self._fs = job.description.fs
            if self._bytes < MAX_BYTES or not isinstance(job, Chunk | Offset | Marker):
                self.state_hole()
                self._append(job)
            elif isinstance(job, Chunk):
                self._hole_s += len(job.data) / self._fs
                self.dropped_s += len(job.data) / self._fs
            elif isinstance(job, Marker):
                self.dropped_markers += 1

    def state_hole(self) -> None:
        with self.lock:
            if self._hole_s:
                self._append(Gap(self._hole_s, "no disk could take this in time"))
                self._hole_s = 0.0

    def since(self, number: int, most_bytes: int) -> list[Job]:
        """Job `number` and some that follow it."""
        jobs: list[Job] = []
        with self.lock:
            for job, size, _ in itertools.islice(self._jobs, number - self.saved.count, None):
                jobs.append(job)
                if (most_bytes := most_bytes - size) <= 0:
                    break
        return jobs

    def confirm(self, count: int) -> None:
        """The first `count` jobs are on a disk."""
        with self.lock:
            while self.saved.count < count:
                job, size, _ = self._jobs.popleft()
                self._bytes -= size
                self.saved.add(job)

    @property
    def age_s(self) -> float:
        """How long the oldest job has waited."""
        with self.lock:
            return time.monotonic() - self._jobs[0][2] if self._jobs else 0.0

    def discard(self) -> None:
        with self.lock:
            self._jobs.clear()

    def _append(self, job: Job) -> None:
        size = _ENTRY_BYTES + (job.data.nbytes if isinstance(job, Chunk) else 0)
        self._jobs.append((job, size, time.monotonic()))
        self._bytes += size
