"""A file as the monitor's source. It waits for the analysis, so nothing is ever skipped."""

import math
import threading
import time
from collections.abc import Iterator
from pathlib import Path

from msgspec.structs import replace

from torsoscope.core.errors import InputError
from torsoscope.core.stream import Action, Chunk, Gap, Item, Recording, StreamDescription, described
from torsoscope.engine.leads.selection import select_leads
from torsoscope.live.analysis.backlog import End, Entry, Restart, Resume
from torsoscope.live.analysis.rejoining import Rejoin
from torsoscope.live.inputs.ahead import TablesAhead
from torsoscope.live.inputs.playback import MAX_SPEED, Playback, check_speed
from torsoscope.live.inputs.source import Pipeline, SourceStatus, checked_action
from torsoscope.live.recording.recorder import recording_status
from torsoscope.review.ahead import Ahead
from torsoscope.review.requests import Request
from torsoscope.runs.choices import Choices
from torsoscope.runs.corrections import Amendments
from torsoscope.runs.recording import recording_entry
from torsoscope.sources.lsl.library import local_clock

# Samples are handed over this often, in pieces of at most `_MAX_PIECE_S` of signal.
_PIECE_S = 0.0125
_MAX_PIECE_S = 0.25
# Short, so that a pause or seek is felt at once.
_MAX_AHEAD_S = 0.5
# A replay that is later than this stops trying to make up for it.
_MAX_LATE_S = 0.5
# No gap is sat through for longer.
_MAX_GAP_WAIT_S = 0.5
_POLL_S = 0.005
# After a seek, this much signal before the baseline was set is analysed again to recover it.
BASELINE_RERUN_S = 15.0
# And this much before its goal, for the filters and the beat detector to settle.
LEAD_IN_S = 3.0


class _InterruptedError(Exception):
    """A seek, or the end of the monitor."""


class ReplaySource:
    may_never_start = False

    def __init__(
        self, pipeline: Pipeline, choices: Choices, recording: Recording, playback: Playback
    ) -> None:
        self.started_at: float | None = None
        origin = recording_entry(recording, pipeline.folder or Path())
        self.run_info: dict[str, object] = {"mode": "replay", **origin}
        # False while the latest seek went further than the analysis ahead had.
        self.past_is_whole = True
        self._pipeline = pipeline
        self._recording = recording
        self._playback = playback
        self._analysis = choices.resolve(recording.description)
        self._describe(recording.description)
        file, options = origin["recording_path"], origin["recording_options"]
        job = Ahead(file, options, self._analysis, playback.start_s, playback.end_s)
        self.ahead = TablesAhead(job)
        self._end_s = min(playback.end_s or math.inf, recording.duration_s)
        self._baselines_s = set(getattr(recording, "baselines_s", ()))
        # The operator's own, which outlast a seek.
        self._exclusions: dict[str, Action] = {}
        self._speed = pipeline.outputs.clock.speed = playback.speed
        self._paused = self._ended = self._has_jumped = False
        self._seek_to: float | None = playback.start_s
        self._pass_from_s = playback.start_s
        self._restarted = threading.Event()
        self._playing_since = self._due = local_clock()
        self._lock = threading.Lock()
        self._stop = threading.Event()

    def run(self, stop: threading.Event) -> None:
        self._stop = stop
        while not stop.is_set():
            if self._seek_to is None or not self._pipeline.analyst.ready.is_set():
                time.sleep(_POLL_S)
                continue
            with self._lock:
                self._pass_from_s, self._seek_to = self._seek_to, None
                self._restarted = threading.Event()
            try:
                self._play(self._pass_from_s)
            except _InterruptedError:
                continue
            with self._lock:
                if self._seek_to is None and self._playback.loop:
                    self._seek_to = self._playback.start_s
                self._ended = self._seek_to is None
            if self._ended and not self._playback.stay:
                return

    def status(self) -> SourceStatus:
        with self._lock:
            still = self._paused or self._ended
            return SourceStatus(
                detail="End of the recording" if self._ended else "Paused" if still else "",
                recording=recording_status(),
                replay={
                    "position_s": self._position_s(),
                    "start_s": self._playback.start_s,
                    "duration_s": self._end_s,
                    "speed": self._speed,
                    "paused": self._paused,
                    "ended": self._ended,
                },
                expected_since=None if still else self._playing_since,
            )

    def obey(self, request: Request) -> None:
        with self._lock:
            if request.command in ("pause", "resume"):
                self._paused = request.command == "pause"
            else:
                if request.value is None or not math.isfinite(request.value):
                    raise InputError(f"`{request.command}` needs a number; give it as `value`")
                (self._set_speed if request.command == "speed" else self._seek)(request.value)
            self._playing_since = self._due = local_clock()

    def act(self, request: Request) -> tuple[float, str]:
        """Do what the operator says. Returns when in the recording that was, and its text."""
        with self._lock:
            action, t_s = checked_action(request, self._leads), self._position_s()
            if action.kind in ("exclude", "restore"):
                self._exclusions[action.text] = action
            elif action.kind == "baseline":
                self._baselines_s.add(t_s)
            if self._restarted.is_set() and self._seek_to is None and not self._ended:
                self._pipeline.backlog.put(Entry(action))
            t_s = t_s if action.t_s is None else action.t_s
            return min(t_s, self._end_s - _PIECE_S), action.text

    def plays_on_from(self, t_s: float) -> bool:
        with self._lock:
            return not (self._paused or self._ended) and t_s <= self._position_s()

    def leave_to_the_tables(self) -> None:
        """What the operator did is among the corrections too, and may have been undone there."""
        with self._lock:
            self._baselines_s = set(getattr(self._recording, "baselines_s", ()))
            self._exclusions.clear()

    def play_anew(self) -> None:
        """From where it stands, because the tables have changed."""
        with self._lock:
            if not self._ended:
                self._seek(self._position_s())

    def close(self) -> None:
        self.ahead.close()

    def _position_s(self) -> float:
        if self._seek_to is not None:
            return self._seek_to
        if self._ended:
            return self._end_s
        return self._pipeline.analyst.position_s if self._restarted.is_set() else self._pass_from_s

    def _set_speed(self, speed: float) -> None:
        check_speed(speed)
        self._speed = self._pipeline.outputs.clock.speed = speed

    def _seek(self, t_s: float) -> None:
        self._seek_to = max(self._playback.start_s, min(t_s, self._end_s - _MAX_PIECE_S))
        self._ended, self._has_jumped = False, True

    def _play(self, start_s: float) -> None:
        with self._lock:
            exclusions = list(self._exclusions.values())
        items = self._restart(start_s)
        self._deliver(Resume(self._restarted))
        self._playing_since = self._due = local_clock()
        for item in items:
            if isinstance(item, Chunk):
                while exclusions:
                    self._deliver(exclusions.pop())
                self._pace(len(item.data) / self._description.fs / self._speed)
                self.started_at = self.started_at or local_clock()
            elif isinstance(item, Gap):
                self._pace(min(item.duration_s / self._speed, _MAX_GAP_WAIT_S))
            self._deliver(item)
        self._deliver(End(done := threading.Event()))
        while not done.wait(_POLL_S):
            self._check_interrupted()

    def _restart(self, start_s: float) -> Iterator[Item]:
        """Bring a new engine to `start_s`, with the baseline of then; return what follows."""
        rejoin, amended, settling_s = None, Amendments(), start_s
        if self._has_jumped:
            self.ahead.follow()
            rejoin = Rejoin(self.ahead.latest, start_s)
            self.past_is_whole = rejoin.is_whole
            amended = record.amendments if (record := self.ahead.latest()) else amended
            settling_s = max(self._playback.start_s, start_s - LEAD_IN_S)
        with self._lock:
            baselines_s = self._baselines_s if amended.baselines_s is None else amended.baselines_s
            baseline_s = max((t_s for t_s in baselines_s if t_s < start_s), default=None)

        def read(from_s: float, to_s: float | None) -> Iterator[Item]:
            return amended.items(self._recording, from_s, to_s)

        first_s = settling_s if baseline_s is None else max(0.0, baseline_s - BASELINE_RERUN_S)
        self._describe(described(self._recording, self._recording.items(first_s))[0])
        self._deliver(Restart(self._description, first_s, rejoin))
        if baseline_s is not None:
            self._rush(read(first_s, baseline_s))
            self._deliver(Action("baseline"))
            if settling_s > baseline_s:
                self._deliver(Gap(settling_s - baseline_s))
            settling_s = max(settling_s, baseline_s)
        if settling_s < start_s:
            self._rush(read(settling_s, start_s))
        items = read(start_s, self._playback.end_s)
        return self._pieces(_without_standing(items) if rejoin and settling_s < start_s else items)

    def _rush(self, items: Iterator[Item]) -> None:
        for item in self._pieces(items, MAX_SPEED):
            self._deliver(item)

    def _describe(self, description: StreamDescription) -> None:
        self._description = replace(description, analysis=self._analysis)
        self._leads = select_leads(self._description, self._analysis)

    def _pieces(self, items: Iterator[Item], speed: float | None = None) -> Iterator[Item]:
        for number, item in enumerate(items):
            if isinstance(item, StreamDescription):
                before = self._description
                self._describe(item)
                if number or self._description != before:
                    yield self._description
            elif isinstance(item, Chunk):
                first = 0
                while first < len(item.data):
                    piece_s = min(_PIECE_S * (speed or self._speed), _MAX_PIECE_S)
                    count = max(1, round(piece_s * self._description.fs))
                    yield Chunk(item.data[first : first + count])
                    first += count
            else:
                yield item

    def _pace(self, wall_s: float) -> None:
        self._due = max(self._due, local_clock() - _MAX_LATE_S) + wall_s
        while self._paused or local_clock() < self._due:
            self._check_interrupted()
            time.sleep(_POLL_S if self._paused else min(max(self._due - local_clock(), 0), 0.05))

    def _deliver(self, item: Item | Restart | Resume | End) -> None:
        self._check_interrupted()
        while self._pipeline.backlog.waiting_s > _MAX_AHEAD_S:
            time.sleep(_POLL_S)
            self._check_interrupted()
        now = local_clock()
        self._pipeline.backlog.put(Entry(item, now, now))

    def _check_interrupted(self) -> None:
        if self._stop.is_set() or self._seek_to is not None:
            raise _InterruptedError


def _without_standing(items: Iterator[Item]) -> Iterator[Item]:
    """A late start first names the phase and the site, which the lead-in has done already."""
    for item in items:
        if not (isinstance(item, Action) and item.kind in ("phase", "site")):
            yield item
        if isinstance(item, Chunk):
            break
    yield from items
