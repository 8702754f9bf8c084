"""A file as the monitor's source. It waits for the analysis, so nothing is ever skipped."""

import itertools
import math
import threading
import time
from collections.abc import Iterator

from msgspec.structs import replace

from torsoscope.core.errors import InputError
from torsoscope.core.stream import Action, Chunk, Gap, Item, Recording, StreamDescription
from torsoscope.engine.leads.selection import select_leads
from torsoscope.live.analysis.backlog import End, Entry, Restart, Resume
from torsoscope.live.inputs.playback import Playback, check_speed
from torsoscope.live.inputs.source import Pipeline, SourceStatus, checked_action
from torsoscope.live.recording.recorder import recording_status
from torsoscope.review.requests import Request
from torsoscope.runs.choices import Choices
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


class _InterruptedError(Exception):
    """A seek, or the end of the monitor."""


class ReplaySource:
    may_never_start = False

    def __init__(
        self, pipeline: Pipeline, choices: Choices, recording: Recording, playback: Playback
    ) -> None:
        self.started_at: float | None = None
        self.run_info: dict[str, object] = {"mode": "replay"}
        self._pipeline = pipeline
        self._recording = recording
        self._playback = playback
        self._analysis = choices.resolve(recording.description)
        self._describe(recording.description)
        self._end_s = min(playback.end_s or math.inf, recording.duration_s)
        self._baselines_s = set(getattr(recording, "baselines_s", ()))
        # The operator's own, which outlast a seek.
        self._exclusions: dict[str, Action] = {}
        self._speed = pipeline.outputs.clock.speed = playback.speed
        self._paused = self._ended = False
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
                    "episodes": self._pipeline.outputs.onsets_s,
                },
                expected_since=None if still else self._playing_since,
            )

    def obey(self, request: Request) -> None:
        with self._lock:
            if request.command in ("pause", "resume"):
                self._paused = request.command == "pause"
            elif request.command in ("speed", "seek"):
                if request.value is None or not math.isfinite(request.value):
                    raise InputError(f"`{request.command}` needs a number; give it as `value`")
                (self._set_speed if request.command == "speed" else self._seek)(request.value)
            else:
                self._act(request)
                return
            self._playing_since = self._due = local_clock()

    def close(self) -> None:
        """There is nothing to close."""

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
        self._ended = False

    def _act(self, request: Request) -> None:
        if self._ended or not self._restarted.is_set():
            raise InputError("nothing is being played; try again while the replay runs")
        action = checked_action(request, self._leads)
        if action.kind in ("exclude", "restore"):
            self._exclusions[action.text] = action
        elif action.kind == "baseline":
            self._baselines_s.add(self._position_s())
        self._pipeline.backlog.put(Entry(action))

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
        with self._lock:
            baseline_s = max((t_s for t_s in self._baselines_s if t_s < start_s), default=None)
        if baseline_s is None:
            return self._begin(start_s, self._playback.end_s)
        for item in self._begin(max(0.0, baseline_s - BASELINE_RERUN_S), baseline_s):
            self._deliver(item)
        self._deliver(Action("baseline"))
        self._deliver(Gap(start_s - baseline_s))
        return self._pieces(self._recording.items(start_s, self._playback.end_s))

    def _begin(self, start_s: float, end_s: float | None) -> Iterator[Item]:
        items = self._recording.items(start_s, end_s)
        first = next(items, None)
        # The start may lie in a later segment.
        self._describe(
            first if isinstance(first, StreamDescription) else self._recording.description
        )
        self._deliver(Restart(self._description, start_s))
        return self._pieces(itertools.chain([] if first is None else [first], items))

    def _describe(self, description: StreamDescription) -> None:
        self._description = replace(description, analysis=self._analysis)
        self._leads = select_leads(self._description, self._analysis)

    def _pieces(self, items: Iterator[Item]) -> Iterator[Item]:
        for number, item in enumerate(items):
            if isinstance(item, StreamDescription):
                before = self._description
                self._describe(item)
                if number or self._description != before:
                    yield self._description
            elif isinstance(item, Chunk):
                first = 0
                while first < len(item.data):
                    piece_s = min(_PIECE_S * self._speed, _MAX_PIECE_S)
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
