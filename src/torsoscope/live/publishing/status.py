"""The `status` message. LIVE is said only while the newest result is about the present."""

import time
from typing import NamedTuple

from torsoscope.live.inputs.source import Pipeline, SourceStatus
from torsoscope.review.requests import Message
from torsoscope.sources.lsl.library import local_clock

# With a status every 250 ms, nothing older than 2 s is called LIVE.
MAX_AGE_S = 1.75
# Sooner, once the source knows that its samples have stopped.
STALE_S = 1.0
# A backlog that is longer than this is the reason for old results.
_BEHIND_S = 0.5
_NO_RESULTS = "Waiting for the first results"


class State(NamedTuple):
    name: str
    detail: str = ""
    # Of WAITING: the step that the start is at, which stays while the seconds of `detail` count.
    step: str = ""


def status_message(pipeline: Pipeline, source: SourceStatus) -> tuple[Message, State]:
    now, wall = local_clock(), time.time()
    state = _state(pipeline, source, now)
    message = {
        "state": state.name,
        "detail": state.detail,
        "visible": source.visible,
        "attached": not source.detail,
        "clock": now,
        "wall": wall,
        **pipeline.outputs.status,
        "recording": source.recording,
        "problems": pipeline.problems.lines(),
        "replay": source.replay,
    }
    return message, state


def _state(pipeline: Pipeline, source: SourceStatus, now: float) -> State:
    analyst, behind_s = pipeline.analyst, pipeline.backlog.waiting_s
    running = "LIVE" if source.replay is None else "REPLAY"
    if not analyst.ready.is_set() and analyst.fresh_at is None:
        recording = "Recording meanwhile" if source.recording["state"] == "on" else ""
        parts = (analyst.progress or "Starting the engine", source.detail or recording)
        return _waiting(". ".join(filter(None, parts)))
    if source.expected_since is None:
        return State(running, source.detail)
    if analyst.fresh_at is None:
        return _waiting(source.detail or _NO_RESULTS)
    idle_s = now - max(analyst.fresh_at, source.expected_since)
    if source.detail and idle_s > STALE_S:
        return State("STALE", source.detail)
    # A replay's samples are as old as their delivery; a stream's, as their stamps say.
    taken_at = now if source.replay else pipeline.outputs.status.get("lsl_time")
    age_s = max(idle_s, now - (taken_at or now))
    if age_s <= MAX_AGE_S:
        return State(running) if taken_at else _waiting(_NO_RESULTS)
    if idle_s <= STALE_S and (analyst.caught_up or behind_s < _BEHIND_S):
        return State("STALE", f"The samples arrive late: {age_s:.0f} s behind")
    if behind_s < _BEHIND_S:
        return State("STALE", "No samples are being analysed")
    if analyst.caught_up:
        return State("STALE", f"The analysis is {age_s:.0f} s behind")
    return State("WAITING", f"Catching up with the last {behind_s:.0f} s", "catching up")


def _waiting(step: str) -> State:
    return State("WAITING", step, step)
