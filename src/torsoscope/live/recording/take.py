"""One run's recording. It counts as on only while a disk confirms it, and else goes on elsewhere.

Samples stay in memory until they are synced, so the next file begins exactly where the confirmed
part of the last one ends.
"""

import math
import threading
import time
import uuid
from pathlib import Path

from torsoscope.core.stream import Chunk, Item, StreamDescription
from torsoscope.live.problems import Problems
from torsoscope.live.recording import spare
from torsoscope.live.recording.folder import timestamp
from torsoscope.live.recording.part import PartFile
from torsoscope.live.recording.unsaved import Begin, Job, Marker, Offset, Unsaved
from torsoscope.live.terminal import printable
from torsoscope.review.requests import Message
from torsoscope.sources.xdf.journal import Earlier, Part

# The alarm is on while a sample has waited this long for a disk.
ALARM_S = 2.0
# A disk that stays so far behind for this long is left.
PATIENCE_S = 4.0
# A folder that has failed is tried again after this.
RETRY_S = 1.0
# The disk is low with less than this much time, or space, left.
LOW_S = 30 * 60
LOW_BYTES = 500_000_000
_STAMP_BYTES = 9
_TICK_S = 0.05
_STUCK = "the disk is stuck or too slow"


def recording_status(state: str = "off", **known: object) -> Message:
    unknown = dict.fromkeys(("file", "free_bytes", "left_s", "error"))
    return {"state": state, "bytes": 0, "low": False, "unsaved_s": 0.0, **unknown, **known}


class Take:
    """The first call must be `begin`. No call touches a disk."""

    def __init__(self, folder: Path, problems: Problems) -> None:
        # Of the first part.
        self.path = folder / f"recording_{timestamp()}.xdf"
        # Once it has ended: why something that it was given is on no disk.
        self.error: str | None = None
        self._folders = folder, spare.folder_for(folder)
        self._problems = problems
        for key in ("recording parts", "slow disk", "not recorded", "disk"):  # of the run before
            problems.report(key, None)
        self._id = uuid.uuid4().hex
        self._unsaved: Unsaved | None = None
        self._fs = self._bytes_per_s = self._told_dropped_s = 0.0
        # A file is never seen as both the present and an earlier one, or as neither.
        self._lock = threading.Lock()
        self._file: PartFile | None = None
        self._number = 0
        self._earlier: list[tuple[Path, Earlier]] = []
        # The last file tried in each folder, and when the folder may be tried again.
        self._tried: dict[Path, tuple[PartFile, float]] = {}
        self._untrimmed: list[PartFile] = []
        # Why the last file was left, until another has taken over.
        self._trouble = ""
        self._least_age_s, self._behind_for_s, self._patience_s = math.inf, 0.0, PATIENCE_S
        self._is_finished = False
        self._give_up_after_s = math.inf
        self._thread = threading.Thread(target=self._watch, name="recording", daemon=True)
        self._thread.start()

    def begin(self, description: StreamDescription, header_xml: str) -> None:
        self._fs = description.fs
        if self._unsaved is None:
            self._unsaved = Unsaved(Begin(description, header_xml))
        else:
            self._add(Begin(description, header_xml))

    def put(self, item: Item) -> None:
        if isinstance(item, StreamDescription):
            self.begin(item, "")
            return
        if isinstance(item, Chunk):
            self._bytes_per_s = self._fs * (item.data[:1].nbytes + _STAMP_BYTES)
        self._add(item)

    def clock_offset(self, sender_time: float, offset_s: float, marker_stream: str | None) -> None:
        self._add(Offset(sender_time, offset_s, marker_stream))

    def marker(self, stream: str, header_xml: str, stamp: float, text: str, item: Item) -> None:
        self._add(Marker(stream, header_xml, stamp, text, item))

    @property
    def parts(self) -> list[Path]:
        """The files that hold it."""
        with self._lock:
            last = [file.path] if (file := self._file) and file.size else []
            return [*(path for path, _ in self._earlier), *last]

    def status(self) -> Message:
        unsaved_s = 0.0 if self._unsaved is None else self._unsaved.age_s
        alarm = self.error or self._alarm(unsaved_s)
        with self._lock:
            file = self._file
            size = sum(earlier.size for _, earlier in self._earlier) + (file.size if file else 0)
        free_bytes = file.free_bytes if file else None
        # While the next file is being tried, the one that holds the last confirmed sample.
        path = parts[-1] if (parts := self.parts) else self.path
        return recording_status(
            "failed" if alarm else "on" if size else "off",
            file=printable(str(path)) if parts or file else None,
            bytes=size,
            unsaved_s=unsaved_s,
            free_bytes=free_bytes,
            left_s=free_bytes and self._bytes_per_s and free_bytes / self._bytes_per_s,
            low=free_bytes is not None and free_bytes < max(LOW_BYTES, LOW_S * self._bytes_per_s),
            error=alarm and printable(alarm),
        )

    def finish(self, give_up_after_s: float = math.inf) -> None:
        """Have it save what is waiting, unless no disk takes anything for so long."""
        if self._unsaved is not None:
            self._unsaved.state_hole()
        self._is_finished, self._give_up_after_s = True, give_up_after_s

    def wait(self, seconds: float) -> bool:
        """True once it is saved, or given up."""
        self._thread.join(seconds)
        return not self._thread.is_alive()

    def _add(self, job: Job) -> None:
        if self._unsaved is not None and not self._is_finished:
            self._unsaved.add(job)

    def _alarm(self, age_s: float) -> str | None:
        if age_s < ALARM_S:
            return None
        return f"the last {age_s:.0f} s are on no disk: {self._trouble or _STUCK}"

    def _watch(self) -> None:
        saved, idle_s = 0, 0.0
        while self._unsaved is None and not self._is_finished:
            time.sleep(_TICK_S)
        if (unsaved := self._unsaved) is None:
            return
        # Time is counted in ticks, so that a PC that was itself held up does not blame the disk.
        while not (self._is_finished and not len(unsaved)) and idle_s < self._give_up_after_s:
            self._tend(unsaved)
            self._report(unsaved)
            time.sleep(_TICK_S)
            is_waiting = math.isfinite(self._give_up_after_s) and unsaved.saved.count == saved
            saved, idle_s = unsaved.saved.count, idle_s + _TICK_S if is_waiting else 0.0
        self._end(unsaved)

    def _tend(self, unsaved: Unsaved) -> None:
        if (file := self._file) is not None:
            if self._is_finished:
                file.end()
            if file.error:
                self._leave(file, file.error)
            elif self._is_stuck(unsaved.age_s) and self._free_folder():
                # Where every disk is slow, one of them must be given the time it needs.
                self._patience_s = PATIENCE_S if file.size else 2 * self._patience_s
                self._leave(file, _STUCK)
            elif file.size and self._trouble:
                self._went_on(file)
        if self._file is None and (folder := self._free_folder()):
            self._open(folder, unsaved)

    def _is_stuck(self, age_s: float) -> bool:
        """A file that began with much to catch up is not, for as long as it gains."""
        self._least_age_s = min(self._least_age_s, age_s)
        is_behind = age_s > self._least_age_s + ALARM_S
        self._behind_for_s = self._behind_for_s + _TICK_S if is_behind else 0.0
        return self._behind_for_s > self._patience_s

    def _free_folder(self) -> Path | None:
        """Of those in which no thread hangs, the one that has rested longest."""
        due = {folder: 0.0 for folder in self._folders if folder not in self._tried}
        due |= {folder: at for folder, (file, at) in self._tried.items() if file.idle.is_set()}
        folder = min(due, key=due.__getitem__, default=None)
        return folder if folder and due[folder] <= time.monotonic() else None

    def _open(self, folder: Path, unsaved: Unsaved) -> None:
        self._number += 1
        ending = "" if self._number == 1 else f"_part{self._number}"
        part = Part(
            self._id,
            self._number,
            tuple(str(folder.absolute()) for folder in self._folders),
            tuple(earlier for _, earlier in self._earlier),
            tuple(unsaved.saved.actions),
        )
        path = folder / f"{self.path.stem}{ending}.xdf"
        self._file = PartFile(path, part, unsaved, folder != self._folders[0], self._refused)
        self._tried[folder] = self._file, math.inf
        self._least_age_s, self._behind_for_s = math.inf, 0.0

    def _leave(self, file: PartFile, why: str) -> None:
        with self._lock:
            self._file = None
            if earlier := file.leave():
                self._earlier.append((file.path, earlier))
        if file.left_nothing:
            self._number -= 1
        else:
            self._untrimmed.append(file)
        self._tried[file.path.parent] = file, time.monotonic() + RETRY_S
        if earlier or not self._trouble:
            self._trouble = why

    def _went_on(self, file: PartFile) -> None:
        line = f"A disk failed ({self._trouble}). The recording goes on in {file.path}"
        self._problems.report("recording parts", None)  # so that the terminal tells of each
        self._problems.report("recording parts", line)
        self._trouble = ""
        while self._untrimmed:
            self._untrimmed.pop().trim()

    def _refused(self, why: str) -> None:
        self._problems.report("not recorded", f"Something could not be recorded ({why})")

    def _report(self, unsaved: Unsaved) -> None:
        report, status = self._problems.report, self.status()
        line = f"THE RECORDING HAS STOPPED ({status['error']}). Monitoring goes on"
        report(f"recording {self._id}", status["error"] and line)
        if unsaved.dropped_s > self._told_dropped_s:
            self._told_dropped_s = unsaved.dropped_s
            markers = f" and {unsaved.dropped_markers} markers" * bool(unsaved.dropped_markers)
            lost = f"{unsaved.dropped_s:.1f} s{markers} are missing from {self.path.name}"
            report("slow disk", f"No disk could keep up: {lost}")
        if self._is_finished:
            return
        free_mb = (status["free_bytes"] or 0) / 1e6
        free = f"{free_mb / 1000:.1f} GB" if free_mb >= 1000 else f"{free_mb:.0f} MB"
        line = f"The disk is running out: {free} are free"
        if status["left_s"]:
            line += f", enough for {status['left_s'] / 60:.0f} min"
        report("disk", line if status["low"] else None)

    def _end(self, unsaved: Unsaved) -> None:
        file = self._file
        if len(unsaved):
            self.error = self._alarm(unsaved.age_s) or _STUCK
            if file is not None:
                self._leave(file, _STUCK)
            unsaved.discard()
        elif file is not None:
            file.end()
            file.idle.wait(PATIENCE_S)  # for the footers, which the recording can do without
            if file.size and self._trouble:
                self._went_on(file)
        self._report(unsaved)
        if unsaved.dropped_s and not self.error:
            self.error = f"{unsaved.dropped_s:.1f} s that no disk could take are a gap"
