"""The markers and events as LSL streams, for LabRecorder and other tools."""

import math
import uuid
from collections.abc import Mapping
from typing import Any

from torsoscope.core.results import Beat, Episode, Event, Result, Tachycardia, Window
from torsoscope.core.settings import HOP_S
from torsoscope.core.stream import Channel, StreamDescription
from torsoscope.live.analysis.clock import SignalClock
from torsoscope.markers.catalogue import all_markers
from torsoscope.sources.lsl.discovery import RESULTS_SOURCE
from torsoscope.sources.lsl.library import load_pylsl
from torsoscope.sources.lsl.outlet import open_outlet

_LEADING = {
    "window": (Channel("t_s", unit="s"), Channel("n_leads"), Channel("heart_rate_bpm", unit="bpm")),
    "beat": (Channel("t_s", unit="s"), Channel("rr_ms", unit="ms")),
}


class ResultsOutlet:
    """`<name>-windows`, `<name>-beats` and `<name>-events`, stamped when each thing happened."""

    def __init__(self, name: str) -> None:
        self._source_id = f"{RESULTS_SOURCE}-{uuid.uuid4().hex[:8]}"
        self._columns: dict[str, list[str]] = {}
        self._outlets: dict[str, Any] = {}
        for table, fs in (("window", 1 / HOP_S), ("beat", 0.0)):
            markers = (marker for marker in all_markers() if marker.table == table)
            channels = (*_LEADING[table], *(Channel(m.column, unit=m.unit) for m in markers))
            info = self._info(f"{name}-{table}s", "Misc", len(channels), fs, "double64")
            self._outlets[table] = open_outlet(info, StreamDescription(name, fs, channels))
            self._columns[table] = [channel.label for channel in channels]
        self._events = open_outlet(self._info(f"{name}-events", "Markers", 1, 0.0, "string"))
        self._states = {"rhythm": "", "organization": ""}
        self._open: set[str] = set()

    def push(self, result: Result, clock: SignalClock) -> None:
        if isinstance(result, Window):
            stamp = clock.before(result.t_s)
            self._push_row("window", result, stamp)
            for name, known in self._states.items():
                self._states[name] = state = getattr(result, name)
                if state and state != known:
                    self._events.push_sample([f"{name}: {state}"], stamp)
        elif isinstance(result, Beat):
            self._push_row("beat", result, clock.at(result.t_s))
        elif isinstance(result, Event):
            text = f"{result.kind}: {result.text}" if result.text else result.kind
            self._events.push_sample([text], clock.at(result.t_s))
        elif isinstance(result, Episode | Tachycardia):
            self.push_span(type(result).__name__.lower(), result.row(), clock)

    def push_span(self, topic: str, row: Mapping[str, Any], clock: SignalClock) -> None:
        """The onset and the end of an episode or a tachycardia; any other row has neither."""
        if "onset_s" not in row:
            return
        if topic not in self._open:
            self._events.push_sample([f"{topic}: onset"], clock.at(row["onset_s"]))
        self._open.add(topic)
        if row["end_s"] is not None:
            self._open.remove(topic)
            self._events.push_sample([f"{topic}: {row['termination']}"], clock.at(row["end_s"]))

    def _push_row(self, table: str, result: Window | Beat, stamp: float) -> None:
        row = result.row()
        values = [row.get(column) for column in self._columns[table]]
        self._outlets[table].push_sample([math.nan if v is None else v for v in values], stamp)

    def _info(self, name: str, kind: str, count: int, fs: float, value_type: str) -> Any:
        return load_pylsl().StreamInfo(
            name, kind, count, fs, value_type, f"{self._source_id}-{name}"
        )
