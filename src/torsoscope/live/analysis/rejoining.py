"""After a seek the engine knows only the last few seconds, and the tables know the whole run.

So what a replay then publishes is the tables' wherever they have a say: episodes keep their onset
and number, phases their beats, and trends their past. The engine adds the signal.
"""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np
from msgspec.structs import replace

from torsoscope.core.marker import Measured
from torsoscope.core.results import (
    BEAT_COLUMNS,
    Baseline,
    Beat,
    Event,
    Result,
    Segment,
    Trace,
    Window,
)
from torsoscope.core.settings import HOP_S
from torsoscope.live.publishing.history import EVENTS_PER_KIND, OLDER_ROWS, RECENT_ROWS
from torsoscope.review.record import ROUNDING_S, Record
from torsoscope.review.requests import Message
from torsoscope.review.table import Table
from torsoscope.review.trends import thinned
from torsoscope.runs.corrections.amending import SAME_BEAT_S

_TOPICS = {
    "episodes": "episode", "tachycardias": "tachycardia", "attempts": "attempt", "phases": "phase",
}  # fmt: skip
_KNOWN_AT_THE_END = ("end_", "vf_end_s", "ndi_fold_change", "n_shocks")
_OPERATORS = ("note", "phase", "baseline", "baseline_undone", "site")
# The engine and the tables put what the operator did within this of each other.
_SAME_EVENT_S = 1.0


class Recorded(NamedTuple):
    """A row of the tables, as it stood at the time that is being played."""

    topic: str
    row: Message


class Rejoin:
    """One pass of a replay, from `t_s` on. `latest` gives the tables, if there are any yet."""

    def __init__(self, latest: Callable[[], Record | None], t_s: float) -> None:
        self.t_s = t_s
        self._latest = latest
        self._record: Record | None = None
        self._rows: list[Recorded] = []
        self._sent: dict[tuple[str, object], Message] = {}
        self._events_until_s = t_s
        self._operators: list[Event] = []
        record = self._refresh()
        # Whether the tables reached that far.
        self.is_whole = record is not None and _reaches(record, t_s)
        self.past = list(self._past(record)) if record else []
        self.named = {kind: record.named(kind, t_s) for kind in ("phase", "site") if record}

    def results(self, result: Result) -> Iterator[Result | Recorded]:
        """In place of the engine's `result`."""
        record = self._refresh()
        if isinstance(result, Segment | Trace | Baseline):
            yield result
        elif not isinstance(result, Window | Beat | Event):
            return  # an episode, a phase or an attempt that has lost its beginning
        elif (
            self.is_whole and result.t_s <= self.t_s + ROUNDING_S and not isinstance(result, Event)
        ):
            return  # it is in the past already
        elif record is None or not _reaches(record, result.t_s):
            yield _without_episode(result) if isinstance(result, Window) else result
            self._events_until_s = max(self._events_until_s, result.t_s)
        elif isinstance(result, Window):
            yield _window(result, record)
            yield from self._events(record, result.t_s)
            yield from self._due(result.t_s)
        elif isinstance(result, Beat):
            yield from _beat(result, record)
        elif result.kind in _OPERATORS and self._is_new(result):
            yield result

    def finish(self, t_s: float) -> Iterator[Result | Recorded]:
        if record := self._refresh():
            yield from self._events(record, t_s + HOP_S)
            yield from self._due(t_s + HOP_S)

    def _refresh(self) -> Record | None:
        if (record := self._latest()) is not self._record and record is not None:
            self._record = record
            self._rows = [
                Recorded(topic, row) for name, topic in _TOPICS.items() for row in record.rows(name)
            ]
        return record

    def _past(self, record: Record) -> Iterator[tuple[str, Message]]:
        featured = [m["column"] for m in record.run.info["markers"] if m["featured"]]
        for topic, table in (("window", record.windows), ("beat", record.beats)):
            places = np.arange(table.count_until(self.t_s + ROUNDING_S))
            older, recent = np.split(places, [max(0, len(places) - RECENT_ROWS[topic])])
            if len(older) > OLDER_ROWS:
                places = np.append(thinned(table, older, OLDER_ROWS - 2, featured), recent)
            rows: list[Message] = [row | {"reasons": {}} for row in table.rows(places)]
            if topic == "window":
                for row, means in zip(rows, record.means.of(places), strict=True):
                    row |= {"means": means, "lsl_time": None}
            yield from ((topic, row) for row in rows)
        places = np.arange(record.events.count_until(self.t_s))
        for row in record.events.rows(thinned(record.events, places, EVENTS_PER_KIND, [])):
            if row["kind"] not in _OPERATORS or self._is_new(_event(row)):
                yield "event", row
        yield from self._due(self.t_s)

    def _due(self, t_s: float) -> Iterator[Recorded]:
        for topic, row in self._rows:
            if (then := _as_of(topic, row, t_s)) is not None:
                key = topic, row.get(topic) or row.get("number") or row["t_s"]
                if (sent := self._sent.get(key)) is not then and sent != then:
                    yield Recorded(topic, then)
                self._sent[key] = then

    def _events(self, record: Record, t_s: float) -> Iterator[Event]:
        events = record.events
        places = range(events.count_until(self._events_until_s), events.count_until(t_s))
        self._events_until_s = max(self._events_until_s, t_s)
        for event in map(_event, events.rows(places) if places else ()):
            if event.kind not in _OPERATORS or self._is_new(event):
                yield event

    def _is_new(self, event: Event) -> bool:
        """What the operator did comes from the engine at once, and from the tables too."""
        for known in self._operators:
            same = known.kind == event.kind and (
                known.text == event.text or "baseline" in known.kind
            )
            if same and abs(known.t_s - event.t_s) < _SAME_EVENT_S:
                return False
        self._operators.append(event)
        return True


def _reaches(record: Record, t_s: float) -> bool:
    return t_s <= record.end_s - (_SAME_EVENT_S if record.growing else -HOP_S)


def _event(row: Message) -> Event:
    return Event(row["t_s"], row["kind"], row["text"])


def _as_of(topic: str, row: Message, t_s: float) -> Message | None:
    if next(row[name] for name in ("onset_s", "start_s", "t_s") if name in row) > t_s:
        return None
    if "onset_s" not in row or (row["end_s"] is not None and row["end_s"] <= t_s):
        return row
    open_row = {c: None if c.startswith(_KNOWN_AT_THE_END) else v for c, v in row.items()}
    if (row.get("disorganized_s") or 0.0) > t_s:
        open_row["disorganized_s"] = None
    return open_row | {"termination": ""}


def _nearest(table: Table, t_s: float, within_s: float) -> int | None:
    place = table.count_until(t_s + within_s) - 1
    return place if place >= 0 and table.t_s[place] >= t_s - within_s else None


def _measured(found: Measured, row: Message, columns: list[str], record: Record) -> Measured:
    if record.corrections.pending:  # the engine has heeded the operator, and the tables not yet
        return found
    values = {column: row[column] for column in columns if row[column] is not None}
    reasons = {c: found.reasons.get(c, "not measurable") for c in columns if c not in values}
    return Measured(values, reasons, found.per_lead)


def _without_episode(window: Window) -> Window:
    """These depend on when the episode began."""
    return replace(window, organization="", means={})


def _window(found: Window, record: Record) -> Window:
    if (place := _nearest(record.windows, found.t_s, HOP_S / 2)) is None:
        return _without_episode(found)
    row = record.windows.row(place)
    return replace(
        found,
        **{name: row[name] for name in ("rhythm", "organization", "heart_rate_bpm", "morphology")},
        n_leads=found.n_leads if record.corrections.pending else row["n_leads"],
        measured=_measured(found.measured, row, record.markers("window"), record),
        means=record.means.of(np.array([place]))[0],
    )


def _beat(found: Beat, record: Record) -> Iterator[Beat]:
    """None that the whole run's analysis did not find."""
    if (place := _nearest(record.beats, found.t_s, SAME_BEAT_S)) is None:
        return
    row, columns = record.beats.row(place), record.markers("beat")
    if record.corrections.pending:
        yield replace(found, beat=row["beat"])
        return
    changes = {column: row[f"change_{column}"] for column in columns}
    yield replace(
        found,
        **{name: row[name] for name in BEAT_COLUMNS},
        measured=_measured(found.measured, row, columns, record),
        changes={column: change for column, change in changes.items() if change is not None},
    )
