"""The whole run in brief, and the steps from one thing in it to the next."""

import os
from collections.abc import Callable

import msgspec
import numpy as np

from torsoscope.core.arrays import Floats
from torsoscope.core.errors import InputError
from torsoscope.core.settings import HOP_S
from torsoscope.review.record import Record
from torsoscope.review.requests import Message, Request
from torsoscope.review.trends import FREQUENT_EVENTS

DOUBTFUL_BELOW = 0.5
# A cursor that stands this near a thing is on it, and a step leaves it.
_ON_IT_S = 1e-3


def overview(record: Record) -> Message:
    events, folder = record.events, record.run.folder
    rare = events.rows(np.flatnonzero(~np.isin(events["kind"], FREQUENT_EVENTS)))
    listed = ("episodes", "tachycardias", "attempts", "phases")
    return {
        "revision": record.revision,
        "name": record.segments[0]["source"]["name"],
        "start_s": record.start_s,
        "end_s": record.end_s,
        "growing": record.growing,
        "writable": os.access(folder, os.W_OK),
        **{name: record.rows(name) for name in listed},
        "events": sorted([*rare, *_pending_notes(record, rare)], key=lambda row: row["t_s"]),
        "rhythms": _rhythms(record),
        "gaps": record.gaps,
        "segments": [segment["start_s"] for segment in record.segments],
        "n_beats": len(record.beats),
        "n_doubtful": len(_doubtful_s(record)),
        "corrections": msgspec.to_builtins(record.corrections),
    }


def find(record: Record, request: Request) -> Message:
    if request.kind not in _TIMES:
        raise InputError(f"cannot find {request.kind[:40]!r}; give as `kind` {', '.join(_TIMES)}")
    t_s, times_s = request.time(), _TIMES[request.kind](record)
    if request.direction:
        times_s = times_s[(times_s - t_s) * np.sign(request.direction) > _ON_IT_S]
    return {"t_s": float(times_s[np.abs(times_s - t_s).argmin()]) if len(times_s) else None}


def _doubtful_s(record: Record) -> Floats:
    beats = record.beats
    return beats.t_s[(beats["t_end_confidence"] < DOUBTFUL_BELOW) & np.isfinite(beats["t_end_s"])]


def _notes_s(record: Record) -> Floats:
    notes = record.events.rows(record.events.where("kind", ["note"]))
    return np.array([note["t_s"] for note in (*notes, *_pending_notes(record, notes))])


_TIMES: dict[str, Callable[[Record], Floats]] = {
    "beat": lambda record: record.beats.t_s,
    "doubtful": _doubtful_s,
    "episode": lambda record: np.append(record.episodes.t_s, record.tables["tachycardias"].t_s),
    "note": _notes_s,
    "attempt": lambda record: record.tables["attempts"].t_s,
    "phase": lambda record: record.tables["phases"].t_s,
    "shock": lambda record: record.events.t_s[record.events.where("kind", ["shock"])],
}


def _pending_notes(record: Record, events: list[Message]) -> list[Message]:
    """Notes that are saved, but not in the tables until the run has ended."""
    if not record.growing:
        return []
    added = (e.values for e in record.corrections.entries if e.kind == "note")
    known = {(event["t_s"], event["text"]) for event in events}
    return [
        {"t_s": note["t_s"], "kind": "note", "text": note["text"], "corrected": "note"}
        for note in added
        if "at_s" not in note and (note["t_s"], note["text"]) not in known
    ]


def _rhythms(record: Record) -> list[tuple[float, float, str, str]]:
    """Each unbroken run of windows of one rhythm and organization."""
    windows = record.windows
    if not len(windows):
        return []
    t_s, rhythm, organization = windows.t_s, windows["rhythm"], windows["organization"]
    changes = (rhythm[1:] != rhythm[:-1]) | (organization[1:] != organization[:-1])
    firsts = np.flatnonzero(np.append(True, changes | (np.diff(t_s) > 1.5 * HOP_S)))
    lasts = np.append(firsts[1:], len(t_s)) - 1
    starts_s, ends_s = (t_s[firsts] - HOP_S).round(6).tolist(), t_s[lasts].tolist()
    return list(zip(starts_s, ends_s, rhythm[firsts], organization[firsts], strict=True))
