"""The `status` message. LIVE is said only while the newest result is about the present."""

import time

from torsoscope.live.inputs.source import Pipeline, SourceStatus
from torsoscope.live.publishing.publisher import Message
from torsoscope.sources.lsl.library import local_clock

# With a status every 250 ms, nothing older than 2 s is called LIVE.
MAX_AGE_S = 1.75
# Sooner, once the source knows that its samples have stopped.
STALE_S = 1.0
# A backlog that is longer than this is the reason for old results.
_BEHIND_S = 0.5


def status_message(pipeline: Pipeline, source: SourceStatus) -> Message:
    now, wall = local_clock(), time.time()
    state, detail = _state(pipeline, source, now)
    return {
        "state": state,
        "detail": detail,
        "visible": source.visible,
        "attached": not source.detail,
        "clock": now,
        "wall": wall,
        **pipeline.outputs.status,
        "recording": source.recording,
        "problems": pipeline.problems.lines(),
        "replay": source.replay,
    }


def _state(pipeline: Pipeline, source: SourceStatus, now: float) -> tuple[str, str]:
    analyst, behind_s = pipeline.analyst, pipeline.backlog.waiting_s
    running = "LIVE" if source.replay is None else "REPLAY"
    if not analyst.ready.is_set() and analyst.fresh_at is None:
        recording = "Recording meanwhile" if source.recording["state"] == "on" else ""
        parts = (analyst.progress or "Starting the engine", source.detail or recording)
        return "WAITING", ". ".join(filter(None, parts))
    if source.expected_since is None:
        return running, source.detail
    if analyst.fresh_at is None:
        return "WAITING", source.detail or "Waiting for the first results"
    idle_s = now - max(analyst.fresh_at, source.expected_since)
    if source.detail and idle_s > STALE_S:
        return "STALE", source.detail
    # A replay's samples are as old as their delivery; a stream's, as their stamps say.
    taken_at = now if source.replay else pipeline.outputs.status.get("lsl_time")
    age_s = max(idle_s, now - (taken_at or now))
    if age_s <= MAX_AGE_S:
        return (running, "") if taken_at else ("WAITING", "Waiting for the first results")
    if idle_s <= STALE_S and (analyst.caught_up or behind_s < _BEHIND_S):
        return "STALE", f"The samples arrive late: {age_s:.0f} s behind"
    if behind_s < _BEHIND_S:
        return "STALE", "No samples are being analysed"
    if analyst.caught_up:
        return "STALE", f"The analysis is {age_s:.0f} s behind"
    return "WAITING", f"Catching up with the last {behind_s:.0f} s"
