"""One file of a recording. Only its own threads touch its disk, so only they can hang on it."""

import errno
import itertools
import os
import shutil
import threading
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

import numpy as np

from torsoscope.core.stream import Chunk, Gap
from torsoscope.live.problems import cause
from torsoscope.live.recording.unsaved import Begin, Job, Marker, Offset, Unsaved
from torsoscope.sources.xdf.journal import Earlier, Part
from torsoscope.sources.xdf.writer import XdfWriter

# A killed monitor loses what has not been written; a power cut, what has not been synced.
WRITE_EVERY_S = 0.1
SYNC_EVERY_S = 0.5
# Catching up is done in steps, each of which can be confirmed and needs little memory.
_BATCH_BYTES = 1_000_000


class PartFile:
    """Writes `unsaved` from its first job on, and confirms what is synced, until it is left."""

    def __init__(
        self,
        path: Path,
        part: Part,
        unsaved: Unsaved,
        is_spare: bool,
        refused: Callable[[str], None],
    ) -> None:
        self.path, self.number = path, part.number
        # What is confirmed.
        self.size = 0
        self.free_bytes: int | None = None
        self.error: str | None = None
        # It failed without leaving a file, so its number is free again.
        self.left_nothing = False
        # Its threads are no longer at the disk.
        self.idle = threading.Event()
        self._part, self._unsaved, self._is_spare, self._refused = part, unsaved, is_spare, refused
        saved = unsaved.saved
        self._begin, self._offsets = saved.begin, list(saved.offsets.values())
        self._start_s = saved.duration_s
        # Jobs and bytes that the system has taken.
        self._written = saved.count, 0
        self._failure: Exception | None = None
        self._is_left = self._is_ending = False
        self._stop, self._sync_now = threading.Event(), threading.Event()
        threading.Thread(target=self._run, name="recorder", daemon=True).start()

    def end(self) -> None:
        """No more jobs will come: close the file once all are confirmed."""
        self._is_ending = True

    def leave(self) -> Earlier | None:
        """Nothing more of it will count. Returns what does, if anything."""
        with self._unsaved.lock:
            self._is_left = True
            self._stop.set()
            duration_s = self._unsaved.saved.duration_s - self._start_s
        return Earlier(self.number, self.size, duration_s) if self.size else None

    def trim(self) -> None:
        """Cut off what a later part holds too, which other programs would show twice."""

        def cut() -> None:
            self.idle.wait()
            with suppress(OSError):
                if not self.size:
                    self.path.unlink()
                elif self.path.stat().st_size > self.size:
                    os.truncate(self.path, self.size)

        if self._written[1] and not self.left_nothing:
            threading.Thread(target=cut, name="recorder-trim", daemon=True).start()

    def _run(self) -> None:
        try:
            if self._is_spare:
                self.path.parent.mkdir(parents=True, exist_ok=True)
            begin = self._begin
            self._record(XdfWriter(self.path, begin.description, begin.header_xml, self._part))
        except Exception as error:  # whatever it is, the operator must hear of it
            if not self.size and not self._is_left and not isinstance(error, FileExistsError):
                with suppress(OSError):
                    self.path.unlink()
            self.left_nothing = not self.size and not os.path.lexists(self.path)
            self.error = cause(error)
        finally:
            self.idle.set()

    def _record(self, writer: XdfWriter) -> None:
        # Apart from the writing, since a sync can take seconds on a busy disk.
        syncing = threading.Thread(
            target=self._keep_syncing, args=(writer,), name="recorder-sync", daemon=True
        )
        syncing.start()
        try:
            self._keep_writing(writer)
        finally:
            self._stop.set()
            self._sync_now.set()
            syncing.join()
            if self._is_left or self._failure or not self._is_ending or len(self._unsaved):
                writer.abandon()
        if self._failure:
            raise self._failure
        writer.close()
        if not self._is_left:
            self.size = writer.bytes_written

    def _keep_writing(self, writer: XdfWriter) -> None:
        count = self._written[0]
        for offset in self._offsets:
            _write(writer, offset)
        self._written = count, writer.bytes_written
        while not self._stop.is_set() and not (self._is_ending and not len(self._unsaved)):
            with self._unsaved.lock:
                jobs = [] if self._is_left else self._unsaved.since(count, _BATCH_BYTES)
            for job in _joined(jobs):
                self._write_or_skip(writer, job)
            count += len(jobs)
            self._written = count, writer.bytes_written
            if self._is_ending:
                self._sync_now.set()
            if sum(job.data.nbytes for job in jobs if isinstance(job, Chunk)) < _BATCH_BYTES / 2:
                self._stop.wait(WRITE_EVERY_S)

    def _write_or_skip(self, writer: XdfWriter, job: Job) -> None:
        try:
            _write(writer, job)
        except OSError:
            raise
        except Exception as error:  # no other disk would take it either
            self._refused(cause(error))
            if isinstance(job, Chunk):
                fs = writer.description.fs
                writer.write(Gap(len(job.data) / fs, "this could not be recorded"))

    def _keep_syncing(self, writer: XdfWriter) -> None:
        try:
            while not self._stop.is_set():
                self._sync_now.clear()
                count, size = self._written
                if size > self.size:
                    writer.sync()
                # A deleted file still takes writes, and syncs.
                if not self.path.exists():
                    raise OSError(errno.ENOENT, "its file is gone")
                with self._unsaved.lock:
                    if not self._is_left and (self.size or count > self._unsaved.saved.count):
                        self._unsaved.confirm(count)
                        self.size = size
                with suppress(OSError):
                    self.free_bytes = shutil.disk_usage(self.path.parent).free
                self._sync_now.wait(SYNC_EVERY_S if self.size else WRITE_EVERY_S)
        except Exception as error:
            self._failure = error
            self._stop.set()


def _write(writer: XdfWriter, job: Job) -> None:
    if isinstance(job, Begin):
        writer.write(job.description, job.header_xml)
    elif isinstance(job, Offset):
        writer.clock_offset(job.sender_time, job.offset_s, job.marker_stream)
    elif isinstance(job, Marker):
        writer.marker(job.stream, job.stamp, job.text, job.header_xml)
        writer.write(job.item)
    else:
        writer.write(job)


def _joined(jobs: list[Job]) -> list[Job]:
    """The same, with neighbouring chunks joined: few large ones are quicker to index."""
    joined: list[Job] = []
    for shape, group in itertools.groupby(jobs, key=_shape):
        if shape is None:
            joined += group
            continue
        chunks = [job for job in group if isinstance(job, Chunk)]
        stamps = [chunk.stamps for chunk in chunks if chunk.stamps is not None]
        data = np.concatenate([chunk.data for chunk in chunks])
        joined.append(Chunk(data, np.concatenate(stamps) if stamps else None))
    return joined


def _shape(job: Job) -> object:
    return (job.data.shape[1:], job.stamps is None) if isinstance(job, Chunk) else None
