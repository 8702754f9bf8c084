"""Reads a run's tables once, keeping only what its report shows."""

import zipfile
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

from torsoscope.core.errors import InputError
from torsoscope.core.results import Attempt, Event
from torsoscope.core.settings import HOP_S, WINDOW_S
from torsoscope.core.thresholds import Thresholds
from torsoscope.engine.episodes.clean_windows import PORTION_S
from torsoscope.report.declarations import markers_of, thresholds_at
from torsoscope.report.events import EventLog
from torsoscope.report.series import Series
from torsoscope.runs import corrections
from torsoscope.runs.episode_ecg import AFTER_S, BEFORE_S
from torsoscope.runs.reader import Ecg, Run
from torsoscope.runs.vulnerability import read_attempts

MOST_EPISODE_EVENTS = 200
MOST_PHASES_DRAWN = 24
AVERAGED_BEATS = 10


@dataclass(eq=False)
class EpisodeView:
    row: dict[str, Any]
    thresholds: Thresholds
    # Both stay empty unless the episode is drawn.
    windows: Series = field(default_factory=lambda: Series([]))
    events: list[Event] = field(default_factory=list)
    # Its end, or the run's if that came first.
    until_s: float = float("inf")

    @property
    def onset_s(self) -> float:
        return self.row["onset_s"]

    @property
    def length_s(self) -> float:
        return self.until_s - self.onset_s

    @property
    def portions_s(self) -> dict[str, float]:
        """When "VF start" and "VF end" begin. A short or open episode lacks them."""
        start_s, end_s = self.row["vf_start_s"], self.row["vf_end_s"]
        begins = {"VF start": start_s, "VF end": None if end_s is None else end_s - PORTION_S}
        return {name: begin_s for name, begin_s in begins.items() if begin_s is not None}


class TypicalBeats:
    """The beats of a phase's commonest kind that lie nearest its middle, T waves preferred."""

    def __init__(self, phase: dict[str, Any]) -> None:
        self.phase = phase
        self.rows: list[dict[str, Any]] = []

    def offer(self, row: dict[str, Any]) -> None:
        phase = self.phase
        alike = row["kind"] == (phase["kind"] or row["kind"]) and row["qrs_on_s"] is not None
        if alike and phase["start_s"] <= row["t_s"] <= phase["end_s"]:
            middle_s = (phase["start_s"] + phase["end_s"]) / 2
            self.rows.append(row)
            self.rows.sort(key=lambda r: (r["t_end_s"] is None, abs(r["t_s"] - middle_s)))
            del self.rows[AVERAGED_BEATS:]


class Digest:
    def __init__(self, run: Run, most_drawn: int) -> None:
        self._run = run
        self.damage: list[str] = []
        self.segments = run.info.get("segments", [])
        self.start_s: float = run.info.get("start_s", 0.0)
        self.end_s: float = run.info.get("end_s") or self.start_s
        self.window_markers = markers_of(run, "window")
        self.beat_markers = markers_of(run, "beat")
        self.phases = list(self._rows("phases"))
        self.attempts = self._attempts()

        self.episodes = [self._view(row) for row in self._rows("episodes")]
        self.tachycardias = list(self._rows("tachycardias"))
        self.drawn = self._choose(most_drawn)
        self.course = Series(["n_leads", "heart_rate_bpm"])
        self.rhythm_s: dict[str, float] = {}
        self._read_windows()
        self.log = EventLog([segment["start_s"] for segment in self.segments[1:]])
        self._read_events()
        for episode in self.episodes:
            episode.until_s = max(episode.onset_s, min(episode.until_s, self.end_s))

        featured = [marker for marker in self.beat_markers if marker.featured]
        self.beats = Series(["normal", *(marker.column for marker in featured)])
        self.n_beats = 0
        self.typical = [TypicalBeats(phase) for phase in self.phases[:MOST_PHASES_DRAWN]]
        self._read_beats()
        self.trended = [marker for marker in featured if self.beats.has(marker.column)]

    def ecg(self, episode: EpisodeView) -> Ecg | None:
        """None also if the run was killed while writing it."""
        try:
            return corrections.episode_ecg(self._run, episode.row)
        except (OSError, ValueError, EOFError, KeyError, zipfile.BadZipFile):
            return None

    def _rows(self, table: str) -> Iterator[dict[str, Any]]:
        """A damaged table gives its rows up to the damage, so that the rest is still reported."""
        try:
            yield from self._run.rows(table)
        except InputError as error:
            self.damage.append(str(error))

    def _attempts(self) -> list[Attempt]:
        try:
            return read_attempts(self._run)
        except InputError as error:
            self.damage.append(str(error))
            return []

    def _view(self, row: dict[str, Any]) -> EpisodeView:
        view = EpisodeView(row, thresholds_at(self._run, row["detected_s"]))
        if row["end_s"] is not None:
            view.until_s = row["end_s"]
        return view

    def _choose(self, most: int) -> list[EpisodeView]:
        """The longest, in order of time."""
        longest = sorted(self.episodes, key=lambda episode: -episode.length_s)[:most]
        for episode in longest:
            episode.windows = Series([marker.column for marker in self.window_markers])
        return sorted(longest, key=lambda episode: episode.onset_s)

    def _read_windows(self) -> None:
        rhythms: Counter[str] = Counter()
        to_come = self.drawn[::-1]
        for row in self._rows("windows"):
            t_s = row["t_s"]
            self.end_s = max(self.end_s, t_s)
            rhythms[row["rhythm"]] += 1
            self.course.add(row)
            while to_come and to_come[-1].until_s < t_s:
                to_come.pop()
            # Thresholds mean nothing for a window that holds anything but VF.
            if to_come and t_s - WINDOW_S >= to_come[-1].onset_s and row["rhythm"] != "artifact":
                to_come[-1].windows.add(row)
        self.rhythm_s = {rhythm: count * HOP_S for rhythm, count in rhythms.most_common()}

    def _read_beats(self) -> None:
        for row in self._rows("beats"):
            self.n_beats += 1
            row["normal"] = row["kind"] == "normal"
            self.beats.add(row)
            for typical in self.typical:
                typical.offer(row)

    def _read_events(self) -> None:
        for row in self._rows("events"):
            event = Event(row["t_s"], row["kind"], row["text"])
            self.log.add(event)
            if event.kind not in ("stimulus", "shock"):
                continue
            for episode in self.drawn:
                near = episode.onset_s - BEFORE_S <= event.t_s <= episode.until_s + AFTER_S
                if near and (event.kind == "shock" or len(episode.events) < MOST_EPISODE_EVENTS):
                    episode.events.append(event)
