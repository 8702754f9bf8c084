"""A replay's file, analysed ahead of the playing at full speed, so that the whole run is known."""

import shutil
import threading
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

from msgspec import Struct

from torsoscope.core.analysis import Analysis
from torsoscope.review.record import stamp_of
from torsoscope.runs import transaction
from torsoscope.runs.corrections.state import AUTOMATIC

_FLUSH_EVERY_S = 0.25
# Locks, caches and files that are half written.
_NOT_KEPT = (".writing", ".lock", ".partial")
_HISTORY = "history.json"


class Ahead(Struct, frozen=True):
    file: str
    # For `open_recording`.
    options: dict[str, Any]
    analysis: Analysis
    start_s: float
    end_s: float | None
    per_lead: bool = False


def analyse(job: Ahead, folder: Path, go_on: Callable[[float], bool]) -> None:
    """`go_on` hears the share that is done; if it says no, the tables end there."""
    from torsoscope.runs import corrections
    from torsoscope.runs.analyze import Reading
    from torsoscope.runs.recording import recording_entry
    from torsoscope.runs.writer import RunWriter
    from torsoscope.sources import open_recording

    recording = open_recording(job.file, **job.options)
    reading = Reading(recording, job.analysis, job.start_s, job.end_s)
    origin = recording_entry(recording, folder)
    origin["recording"] = origin["recording_path"]  # the folder does not stay where it is
    with corrections.set_aside(folder):
        writer = RunWriter(folder, reading.engine.analysis, job.per_lead, "replay", **origin)
    length_s = min(job.end_s or recording.duration_s, recording.duration_s) - job.start_s
    complete, flush_due = False, 0.0
    try:
        for result in reading.results():
            writer.write(result)
            if not go_on(min(1.0, (reading.engine.t_s - job.start_s) / length_s)):
                return
            if time.monotonic() >= flush_due:
                flush_due = time.monotonic() + _FLUSH_EVERY_S
                writer.flush()
        complete = True
    finally:
        writer.close(complete=complete, end_s=reading.engine.t_s)


class Copy:
    """Keeps `target` a copy of the run in `source`."""

    def __init__(self, source: Path, target: Path) -> None:
        self.target = target
        self._source = source
        self._stamps: dict[Path, object] = {}
        self._lock = threading.Lock()
        self._is_final = False

    def update(self) -> None:
        with self._lock:
            if not self._is_final:
                self._update()

    def stop(self) -> None:
        """Before the source is deleted, which the copy would else follow."""
        with self._lock:
            self._is_final = True

    def _update(self) -> None:
        source, work = self._source, self._source / transaction.WORK_FOLDER
        with transaction.locked(source, "files"):
            files = [
                path
                for path in source.rglob("*")
                if work not in path.parents or path == work / _HISTORY
                if not path.name.endswith(_NOT_KEPT) and path.is_file()
            ]
            # The uncorrected tables first, and last what says that the others are corrected.
            for path in sorted(
                files, key=lambda p: (p.suffix == ".json", AUTOMATIC not in p.parts)
            ):
                self._copy(path)
            if not (source / AUTOMATIC).exists():
                shutil.rmtree(self.target / AUTOMATIC, ignore_errors=True)

    def _copy(self, path: Path) -> None:
        if (stamp := stamp_of(path)) != self._stamps.get(path):
            target = self.target / path.relative_to(self._source)
            target.parent.mkdir(exist_ok=True)
            partial = target.with_name(f"{target.name}.partial")
            shutil.copyfile(path, partial)
            transaction.replace_file(partial, target)
            self._stamps[path] = stamp
