"""The `status` message. LIVE is said only while fresh samples are really being analysed."""

import time

from torsoscope.live.inputs.source import Pipeline, SourceStatus
from torsoscope.live.publishing.publisher import Message
from torsoscope.sources.lsl.library import local_clock

# Long enough for a sender's chunks and a network's hiccups; well inside the 2 s that we promise.
STALE_S = 1.0


def status_message(pipeline: Pipeline, source: SourceStatus) -> Message:
    now, wall = local_clock(), time.time()
    state, detail = _state(pipeline, source, now)
    return {
        "state": state,
        "detail": detail,
        "visible": source.visible,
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
    if not analyst.ready.is_set():
        recording = "Recording meanwhile" if source.recording["state"] == "on" else ""
        parts = (analyst.progress or "Starting the engine", source.detail or recording)
        return "WAITING", ". ".join(filter(None, parts))
    if source.expected_since is None:
        return running, source.detail
    if analyst.fresh_at is None:
        return "WAITING", source.detail or "Waiting for the first results"
    if now - max(analyst.fresh_at, source.expected_since) <= STALE_S:
        return running, ""
    if behind_s < STALE_S / 2 or source.detail:
        return "STALE", source.detail or "No samples are being analysed"
    if analyst.caught_up:
        return "STALE", f"The analysis is {behind_s:.0f} s behind"
    return "WAITING", f"Catching up with the last {behind_s:.0f} s"
