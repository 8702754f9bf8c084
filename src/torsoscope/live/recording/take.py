"""Writes the raw stream to disk from a thread of its own, so that pulling never waits for it."""

import itertools
import shutil
import threading
from collections.abc import Callable
from pathlib import Path

import numpy as np

from torsoscope.core.stream import Chunk, Gap, Item, StreamDescription
from torsoscope.live.problems import Problems, cause
from torsoscope.live.publishing.publisher import Message
from torsoscope.live.recording.folder import timestamp
from torsoscope.live.terminal import printable
from torsoscope.sources.xdf.writer import XdfWriter

# A killed monitor loses what has not been written; a power cut, what has not been synced.
WRITE_EVERY_S = 0.1
SYNC_EVERY_S = 1.0
# What may wait for a stuck disk: three minutes of a 281-channel BioSemi stream.
MAX_WAITING_BYTES = 400_000_000
# Stands for the size of anything but samples.
_ENTRY_BYTES = 2000
# The disk is low with less than this much time, or space, left.
LOW_S = 30 * 60
LOW_BYTES = 500_000_000
_STAMP_BYTES = 9

_Job = Item | Callable[[XdfWriter], None]


def recording_status(state: str = "off", **known: object) -> Message:
    unknown = dict.fromkeys(("file", "free_bytes", "left_s", "error"))
    return {"state": state, "bytes": 0, "low": False, **unknown, **known}


class Take:
    """One run's recording. The first call must be `begin`."""

    def __init__(self, folder: Path, problems: Problems) -> None:
        self.path = folder / f"recording_{timestamp()}.xdf"
        self.error: str | None = None
        self._problems = problems
        self._writer: XdfWriter | None = None
        self._first: tuple[StreamDescription, str] | None = None
        self._lock = threading.Lock()
        self._jobs: list[_Job] = []
        self._waiting_bytes = 0
        self._fs = 0.0
        self._bytes_per_s = 0.0
        self._hole_s = self._dropped_s = 0.0
        self._dropped_markers = 0
        self._free_bytes: int | None = None
        self._stop = threading.Event()
        self._threads = [
            threading.Thread(target=self._keep_writing, name="recorder"),
            # Apart from the writing, since a sync can take seconds on a busy disk.
            threading.Thread(target=self._keep_syncing, name="recorder-sync"),
        ]
        for thread in reversed(self._threads):
            thread.start()

    def begin(self, description: StreamDescription, header_xml: str) -> None:
        self._fs = description.fs
        if self._first is None:
            self._first = description, header_xml
        else:
            self._add(lambda writer: writer.write(description, header_xml))

    def put(self, item: Item) -> None:
        if not isinstance(item, Chunk):
            self._add(item)
            return
        self._bytes_per_s = self._fs * (item.data[0].nbytes + _STAMP_BYTES)
        if self._waiting_bytes < MAX_WAITING_BYTES:
            self._add(item, item.data.nbytes)
            return
        with self._lock:
            self._hole_s += len(item.data) / self._fs
        self._dropped_s += len(item.data) / self._fs
        line = f"The disk is too slow: {self._dropped_s:.1f} s are missing from the recording"
        self._problems.report("slow disk", line)

    def clock_offset(self, sender_time: float, offset_s: float, marker_stream: str | None) -> None:
        if self._waiting_bytes < MAX_WAITING_BYTES:
            self._add(lambda writer: writer.clock_offset(sender_time, offset_s, marker_stream))

    def marker(self, stream: str, header_xml: str, stamp: float, text: str, item: Item) -> None:
        """A marker as its sender stamped it, and the `item` that places it among the samples."""
        if self._waiting_bytes < MAX_WAITING_BYTES:
            self._add(lambda writer: writer.marker(stream, stamp, text, header_xml))
            self._add(item)
            return
        self._dropped_markers += 1
        line = f"The disk is too slow: {self._dropped_markers} markers were not recorded"
        self._problems.report("slow disk, markers", line)

    def status(self) -> Message:
        return recording_status(
            "failed" if self.error else "off" if self._writer is None else "on",
            file=None if self._writer is None else printable(str(self.path)),
            bytes=0 if self._writer is None else self._writer.bytes_written,
            free_bytes=self._free_bytes,
            left_s=self._left_s(),
            low=self._is_low(),
            error=self.error,
        )

    @property
    def parts(self) -> list[Path]:
        """The files that hold it."""
        return [] if self._writer is None else [self.path]

    def finish(self) -> None:
        """Have it write all that is waiting, and the footers."""
        self._add(lambda _: None)  # accounts for a last hole
        self._stop.set()

    def wait(self, seconds: float) -> bool:
        """True once it is saved, or has failed."""
        self._threads[0].join(seconds)
        return not self._threads[0].is_alive()

    def _add(self, job: _Job, size: int = 0) -> None:
        if self.error:
            return
        with self._lock:
            if self._hole_s:
                self._jobs.append(Gap(self._hole_s, "the disk was too slow to record this"))
                self._hole_s = 0.0
            self._jobs.append(job)
            self._waiting_bytes += size + _ENTRY_BYTES

    def _keep_writing(self) -> None:
        stopping = False
        while not stopping and not self.error:
            stopping = self._stop.wait(WRITE_EVERY_S)
            self._guarded(self._write_waiting)
        with self._lock:
            self._jobs, self._waiting_bytes = [], 0
        if self._writer is not None:
            self._threads[1].join()
            self._guarded(self._writer.close)

    def _write_waiting(self) -> None:
        if self._first is None:
            return
        if self._writer is None:
            self._writer = XdfWriter(self.path, *self._first)
        with self._lock:
            jobs, self._jobs, size = self._jobs, [], self._waiting_bytes
        for job in _joined(jobs):
            if callable(job):
                job(self._writer)
            else:
                self._writer.write(job)
        with self._lock:
            self._waiting_bytes -= size

    def _keep_syncing(self) -> None:
        while True:
            if self._writer is not None and not self.error:
                self._guarded(self._writer.sync)
            self._check_disk()
            if self._stop.wait(SYNC_EVERY_S):
                return

    def _guarded(self, action: Callable[[], None]) -> None:
        try:
            action()
        except Exception as error:  # whatever it is, the operator must hear of it
            self.error = self.error or cause(error)
            line = f"THE RECORDING HAS STOPPED ({self.error}). Monitoring goes on, unrecorded"
            self._problems.report("recording", line)

    def _check_disk(self) -> None:
        try:
            self._free_bytes = free = shutil.disk_usage(self.path.parent).free
        except OSError:
            self._free_bytes = None
            return
        line = f"The disk is running out: {free / 1e9:.1f} GB are free"
        if (left_s := self._left_s()) is not None:
            line += f", enough for {left_s / 60:.0f} minutes"
        self._problems.report("disk", line if self._is_low() and not self.error else None)
        if self._writer is not None and not self.path.exists():
            line = f"The recording is no longer at {self.path}: if it was deleted, it is lost"
            self._problems.report("recording moved", line)

    def _left_s(self) -> float | None:
        if self._free_bytes is None or not self._bytes_per_s:
            return None
        return self._free_bytes / self._bytes_per_s

    def _is_low(self) -> bool:
        needed = max(LOW_BYTES, LOW_S * self._bytes_per_s)
        return self._free_bytes is not None and self._free_bytes < needed


def _joined(jobs: list[_Job]) -> list[_Job]:
    """The same, with neighbouring chunks joined: few large ones are quicker to index."""
    joined: list[_Job] = []
    for are_chunks, group in itertools.groupby(jobs, key=lambda job: isinstance(job, Chunk)):
        if not are_chunks:
            joined += group
            continue
        chunks = [job for job in group if isinstance(job, Chunk)]
        stamps = [chunk.stamps for chunk in chunks if chunk.stamps is not None]
        data = np.concatenate([chunk.data for chunk in chunks])
        joined.append(Chunk(data, np.concatenate(stamps) if stamps else None))
    return joined
