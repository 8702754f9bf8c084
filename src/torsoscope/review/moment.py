"""Everything that the page shows of one moment. The tables win wherever they have a say."""

import math
from typing import TYPE_CHECKING

import numpy as np
from msgspec.structs import replace
from numpy.typing import NDArray

from torsoscope.core.errors import InputError
from torsoscope.core.marker import Measured
from torsoscope.core.results import Beat, Marks, Trace
from torsoscope.core.settings import HOP_S
from torsoscope.engine.repolarization.baseline_choice import RECENT_BEATS, of_one_kind
from torsoscope.engine.repolarization.summary import BASELINE_BEATS
from torsoscope.review.lead_table import lead_rows
from torsoscope.review.messages import display_hz, trace_message, wave_message
from torsoscope.review.record import ROUNDING_S, Record
from torsoscope.review.requests import Message, Request
from torsoscope.runs.layout import MARK_COLUMNS

if TYPE_CHECKING:  # it loads the engine
    from torsoscope.review.signal import Signal

MAX_SPAN_S, MANY_LEADS_MAX_SPAN_S, MANY_LEADS = 60.0, 30.0, 64
# An older beat is not the beat of the moment.
BEAT_LASTS_S = 3.0
_BRIEF = ("t_s", "kind", "rr_ms", "qt_ms")
_NO_REASON = "not measured at this moment"


def from_tables(record: Record, request: Request) -> Message:
    t_s = min(max(request.time(), record.start_s), record.end_s)
    return {
        "t_s": t_s,
        "revision": record.revision,
        "setup": record.setup(record.run.segment_at(t_s)),
        "window": _window_at(record, t_s),
        "beat": _beat_at(record, t_s),
        "waves": {"latest": None, "baseline": None},
        "trace": [],
        "bad_leads": record.bad_leads(t_s),
        "stand_ins": {},
        "baseline": _baseline_values(record, t_s),
        "baseline_beats": [
            [row.get(key) for key in _BRIEF] for row in record.beats.rows(_taken_at(record, t_s))
        ],
        "phase": record.named("phase", t_s),
        "site": record.named("site", t_s),
    }


def add_signal(moment: Message, record: Record, signal: "Signal", request: Request) -> None:
    t_s = moment["t_s"]
    segment = record.run.segment_at(t_s)
    n_leads = len(record.segments[segment]["electrodes"])
    span = checked_span(record, request)
    signal.follow(record, max(t_s, span[1]) if span else t_s)
    most_hz = display_hz(signal.analysis.settings, n_leads)
    moment["setup"]["lowpass_hz"] = signal.lowpass_hz(segment)
    traces = signal.traces(segment, *span) if span else None
    try:
        _add_measured(moment, record, signal, most_hz)
    finally:
        labels = record.segments[segment]["leads"]
        for trace in traces.result() if traces else ():
            moment["trace"].append(_trace(trace, most_hz, labels, request))


def _add_measured(moment: Message, record: Record, signal: "Signal", most_hz: float) -> None:
    beat, window, waves = moment["beat"], moment["window"], moment["waves"]
    typical = baseline_beat(record, moment["t_s"])
    if typical and (found := signal.reference(typical["t_s"])):
        waves["baseline"] = wave_message(_as_in_tables(found, typical, record), "baseline", most_hz)
    if beat:
        found = signal.beat(beat["t_s"])
        found = _as_in_tables(found, beat, record) if found else None
        _explain(beat, found.measured if found else Measured(), record.markers("beat"))
        waves["latest"] = wave_message(found, "latest", most_hz) if found else None
    if window:
        again = signal.window(window["t_s"])
        moment["stand_ins"] = dict(again.stand_ins) if again else {}
        _explain(window, again.measured if again else Measured(), record.markers("window"))


def checked_span(record: Record, request: Request) -> tuple[float, float] | None:
    if request.start_s is None and request.end_s is None:
        return None
    start_s, end_s = request.time("start_s"), request.time("end_s")
    segment = record.segments[record.run.segment_at(request.time())]
    most_s = MANY_LEADS_MAX_SPAN_S if len(segment["electrodes"]) > MANY_LEADS else MAX_SPAN_S
    if not 0 <= end_s - start_s <= most_s + ROUNDING_S:
        raise InputError(f"signal is sent {most_s:g} s at a time; give a shorter span, in order")
    if unknown := set(request.leads or ()) - set(segment["leads"]):
        raise InputError(f"no surface lead is labelled {min(unknown)[:40]!r}; see `setup`")
    return start_s, end_s if record.growing else min(end_s, record.end_s)


def baseline_beat(record: Record, t_s: float) -> Message | None:
    """Of the beats of the baseline that holds at `t_s`, the one with the middle QT."""
    set_s = max((at_s for at_s in record.baselines_s if at_s <= t_s), default=None)
    if set_s is None or record.run.segment_at(set_s) != record.run.segment_at(t_s):
        return None
    beats, places = record.beats, _taken_at(record, set_s)
    if not len(places):  # it was set before any beat, and took the first
        places = _measured(record, set_s)[:BASELINE_BEATS]
    if not len(places):
        return None
    return beats.row(places[np.argsort(beats["qt_ms"][places], kind="stable")[len(places) // 2]])


def _baseline_values(record: Record, t_s: float) -> dict[str, Message]:
    """Each marker's `value` and `kind` of beat, from the latest beat that has a change from it."""
    beats, values = record.beats, {}
    count = beats.count_until(t_s + ROUNDING_S)
    for column in record.markers("beat"):
        changes = beats[f"change_{column}"]
        for place in np.flatnonzero(np.isfinite(changes[:count]))[-1:]:
            value = beats[column][place] - changes[place]
            values[column] = {"value": value, "kind": beats["kind"][place]}
    return values


def _measured(record: Record, t_s: float) -> NDArray[np.intp]:
    """The places of the beats that have a T end, from the start of that moment's segment on."""
    beats, (first_s, _) = record.beats, record.segment_span(record.run.segment_at(t_s))
    return np.flatnonzero(np.isfinite(beats["t_end_s"]) & (beats.t_s >= first_s))


def _taken_at(record: Record, t_s: float) -> NDArray[np.intp]:
    """The places of the beats that a baseline set at `t_s` takes."""
    places = _measured(record, t_s)
    recent = places[record.beats["t_end_s"][places] <= t_s][-RECENT_BEATS:]
    return recent[of_one_kind(list(record.beats["kind"][recent]))]


def _window_at(record: Record, t_s: float) -> Message | None:
    windows = record.windows
    place = windows.count_until(t_s + ROUNDING_S) - 1
    # The last window ends up to two hops before the signal does.
    if place < 0 or not max(t_s - 3 * HOP_S, record.unbroken_since(t_s)) < windows.t_s[place]:
        return None
    means = record.means.of(np.array([place]))[0]
    return windows.row(place) | {"means": means, "reasons": {}, "per_lead": {}}


def _beat_at(record: Record, t_s: float) -> Message | None:
    beats = record.beats
    place = beats.count_until(t_s + ROUNDING_S) - 1
    if place + 1 < len(beats) and beats["qrs_on_s"][place + 1] <= t_s:
        place += 1
    # A run mostly ends inside a beat; what it ends with is the last whole one.
    if t_s >= record.end_s - HOP_S and place > 0 and math.isnan(beats["t_end_s"][place]):
        place -= 1
    if place < 0 or beats.t_s[place] < max(t_s - BEAT_LASTS_S, record.unbroken_since(t_s)):
        return None
    if record.in_episode(t_s) and not record.in_episode(beats.t_s[place]):
        return None
    return beats.row(place) | {"reasons": {}, "per_lead": {}}


def _explain(row: Message, measured: Measured, columns: list[str]) -> None:
    """Add why values are missing, and each lead's own for those that are not."""
    for column in columns:
        if row.get(column) is None:
            row["reasons"][column] = measured.reasons.get(column) or row.get("reason") or _NO_REASON
        elif column in measured.per_lead:
            row["per_lead"][column] = measured.per_lead[column]


def _as_in_tables(found: Beat, row: Message, record: Record) -> Beat:
    """An analysis that starts elsewhere may put a mark elsewhere; the tables' is the one shown."""
    segment = record.segments[record.run.segment_at(row["t_s"])]
    marks, per_lead = found.marks, dict(found.measured.per_lead)
    if stored := lead_rows(record.run.folder, row["beat"]):
        invasive = {m["column"] for m in record.run.info["markers"] if m["invasive"]}

        def of_leads(column: str) -> np.ndarray:
            labels = segment["invasive_leads" if column in invasive else "leads"]
            return np.array([stored.get(label, {}).get(column) for label in labels], float)

        columns = next(iter(stored.values())).keys()
        per_lead |= {column: of_leads(column) for column in record.markers("beat") & columns}
        marks = marks and Marks(
            **{name: of_leads(name) for name in MARK_COLUMNS}, reasons=marks.reasons
        )
    return replace(
        found,
        **{name: row[name] for name in ("beat", "t_s", *MARK_COLUMNS)},
        marks=marks,
        measured=replace(found.measured, per_lead=per_lead),
    )


def _trace(trace: Trace, most_hz: float, labels: list[str], request: Request) -> Message:
    step = math.ceil(trace.fs / most_hz)
    if request.leads is None:
        return trace_message(trace, 0, step)
    surface = trace.surface[:, [labels.index(label) for label in request.leads]]
    return trace_message(replace(trace, surface=surface), 0, step) | {"leads": request.leads}
