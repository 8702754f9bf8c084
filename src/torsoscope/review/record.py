"""A run folder as it stands at one time, and the means to follow it as it changes."""

import hashlib
import math
import re
import threading
from functools import cached_property
from pathlib import Path

import numpy as np

from torsoscope.core.errors import InputError
from torsoscope.core.montage import ECG12_LEADS
from torsoscope.engine.repolarization.baseline_choice import UNDONE, standing_s
from torsoscope.review.means import TrailingMeans
from torsoscope.review.requests import Message
from torsoscope.review.table import Table
from torsoscope.runs import corrections
from torsoscope.runs.corrections.file import NAME as CORRECTIONS
from torsoscope.runs.corrections.state import APPLIED
from torsoscope.runs.layout import REVISED_TABLES, TIME_COLUMNS
from torsoscope.runs.reader import Run
from torsoscope.runs.transaction import is_being_written
from torsoscope.runs.vulnerability import ScanSteps

_MISSING_S = re.compile(r"[\d.]+(?= s missing)")
# Times in the tables are rounded to microseconds.
ROUNDING_S = 2e-6


class Record:
    """Never changes, so that each answer is of one state of the folder."""

    def __init__(
        self, run: Run, tables: dict[str, Table], status: corrections.Status, revision: str
    ) -> None:
        self.run, self.tables, self.corrections, self.revision = run, tables, status, revision
        self.windows, self.beats = tables["windows"], tables["beats"]
        self.events, self.episodes = tables["events"], tables["episodes"]
        self.growing = status.recording
        self.segments = run.segments
        self.start_s: float = run.info.get("start_s", 0.0)
        reached_s = float(self.windows.t_s[-1]) if len(self.windows) else self.start_s
        self.end_s: float = run.info.get("end_s", reached_s)

    @cached_property
    def amendments(self) -> corrections.Amendments:
        return corrections.amendments(self.run.folder)

    @cached_property
    def means(self) -> TrailingMeans:
        return TrailingMeans(self.windows, self.events, self.episodes, self.markers("window"))

    @cached_property
    def gaps(self) -> list[tuple[float, float]]:
        rows = self.events.rows(self.events.where("kind", ["gap"]))
        lengths = ((row["t_s"], _MISSING_S.match(row["text"])) for row in rows)
        return [(t_s, t_s + float(length[0]) if length else t_s) for t_s, length in lengths]

    @cached_property
    def baselines_s(self) -> list[float]:
        events, places = self.events, self.events.where("kind", ["baseline", UNDONE])
        return standing_s(zip(events.t_s[places].tolist(), events["kind"][places], strict=True))

    def rows(self, table: str) -> list[Message]:
        """All of a short table's, as messages have them."""
        rows = self.tables[table].rows()
        return list(map(ScanSteps().with_step, rows)) if table == "attempts" else rows

    def markers(self, table: str) -> list[str]:
        return [m["column"] for m in self.run.info["markers"] if m["table"] == table]

    def segment_span(self, number: int) -> tuple[float, float]:
        later = self.segments[number + 1 :]
        return self.segments[number]["start_s"], later[0]["start_s"] if later else math.inf

    def unbroken_since(self, t_s: float) -> float:
        """The start of the latest gap or segment: no window or beat reaches over it."""
        breaks_s = [*(start_s for start_s, _ in self.gaps), *(s["start_s"] for s in self.segments)]
        return max((at_s for at_s in breaks_s if at_s < t_s), default=-math.inf)

    def in_episode(self, t_s: float) -> bool:
        return bool(np.any((self.episodes.t_s <= t_s) & ~(self.episodes["end_s"] < t_s)))

    def named(self, kind: str, t_s: float) -> str:
        """The phase, or the pacing site."""
        events = self.events
        places = np.flatnonzero(events["kind"][: events.count_until(t_s + ROUNDING_S)] == kind)
        return events["text"][places[-1]] if len(places) else ""

    def bad_leads(self, t_s: float) -> dict[str, str]:
        """Label and reason of the surface leads that were left out."""
        segment, events = self.segments[self.run.segment_at(t_s)], self.events
        places = events.where("kind", ["lead_bad", "lead_good"])
        times_s = events.t_s[places]
        places = places[(times_s > segment["start_s"]) & (times_s <= t_s + ROUNDING_S)]
        labels, bad = set(segment["leads"]), {}
        for kind, text in zip(events["kind"][places], events["text"][places], strict=True):
            label, _, reason = text.rpartition(": ") if kind == "lead_bad" else (text, "", "")
            bad[label] = reason
        return {label: reason for label, reason in bad.items() if reason and label in labels}

    def good_again_s(self, label: str, t_s: float) -> float:
        """When a lead that was left out at `t_s` came back."""
        events, places = self.events, self.events.where("kind", ["lead_good"])
        times_s = events.t_s[places[events["text"][places] == label]]
        return float(min(times_s[times_s > t_s], default=math.inf))

    def setup(self, number: int) -> Message:
        segment = self.segments[number]
        source, n_surface = segment["source"], len(segment["leads"])
        return {
            "segment": number + 1,
            "stream": {
                "name": source["name"],
                "source": source["origin"],
                "fs": source["fs"],
                "n_channels": source["n_channels"],
            },
            "surface": segment["electrodes"][:n_surface],
            "invasive": segment["electrodes"][n_surface:],
            "ecg12": ECG12_LEADS if segment["ecg12"] else None,
            **{key: segment[key] for key in ("reference", "notes", "thresholds")},
            **{key: self.run.info[key] for key in ("settings", "markers")},
            "lowpass_hz": segment.get("lowpass_hz"),
        }


class Follower:
    """Reads a folder again when its files have changed, and only as much as it must."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        # None until the folder holds the start of a run.
        self.record: Record | None = None
        self._stamps: dict[str, object] = {}
        self._lock = threading.Lock()

    def refresh(self) -> Record | None:
        """Any thread may call this. Raises InputError for a folder that is damaged."""
        with self._lock:
            stamps, known = self._look(), self.record
            # A writer that is killed changes no file.
            stopped = known and known.growing and stamps == self._stamps
            if stamps != self._stamps or (stopped and not is_being_written(self.folder)):
                while stamps["run.json"]:
                    self._read(stamps)
                    if (stamps := self._look())[APPLIED] == self._stamps[APPLIED]:
                        break  # else corrections replaced the tables meanwhile
            return self.record

    def _look(self) -> dict[str, object]:
        tables = (f"{name}.csv" for name in TIME_COLUMNS)
        names = ("run.json", CORRECTIONS, APPLIED, *tables)
        return {name: stamp_of(self.folder / name) for name in names}

    def _read(self, stamps: dict[str, object]) -> None:
        status, known = corrections.status(self.folder), self.record
        if not status.recording:
            # The writer may have ended, with its last rows, since the files were looked at.
            stamps = self._look() | {name: stamps[name] for name in (CORRECTIONS, APPLIED)}
        if known and known.corrections.revision != status.revision:
            known = None  # corrections, or a new analysis, have replaced every table
        run = (
            known.run
            if known and stamps["run.json"] == self._stamps["run.json"]
            else Run(self.folder)
        )
        if "markers" not in run.info and run.segments:
            raise InputError(f"{self.folder}/run.json is incomplete; restore it, or analyse again")
        tables = {}
        for name in TIME_COLUMNS:
            file = f"{name}.csv"
            if known and stamps[file] == self._stamps[file]:
                tables[name] = known.tables[name]
            elif known and known.growing and name not in REVISED_TABLES:
                tables[name] = known.tables[name].extended(self.folder / file)
            else:
                tables[name] = Table().extended(self.folder / file)
        state = (status.revision, stamps[CORRECTIONS], status.pending, status.recording)
        revision = hashlib.sha256(repr(state).encode()).hexdigest()[:12]
        self._stamps = stamps
        if run.segments:
            self.record = Record(run, tables, status, revision)


def stamp_of(path: Path) -> tuple[int, int, int] | None:
    try:
        found = path.stat()
    except OSError:
        return None
    return found.st_ino, found.st_mtime_ns, found.st_size
