"""The signal of a moment, from the recording: put through the engine again, a little at a time."""

import gc
import math
import threading
from collections.abc import Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from functools import partial
from pathlib import Path

import numpy as np
from msgspec.structs import replace

from torsoscope.core.leads import Leads
from torsoscope.core.results import Beat, Rhythm, Trace, Window
from torsoscope.core.settings import HOP_S
from torsoscope.core.stream import Item, described
from torsoscope.engine.conditioning.filters import lowpass_hz
from torsoscope.engine.engine import Engine
from torsoscope.engine.leads.selection import select_leads
from torsoscope.review.passes import Pass, pieces
from torsoscope.review.record import Record
from torsoscope.review.table import Table
from torsoscope.runs.corrections.amending import SAME_BEAT_S, LeadSpan
from torsoscope.runs.recording import open_signal
from torsoscope.sources.file_recording import FileRecording

# The filters have settled after this.
TRACE_LEAD_IN_S = 2.0
# Marks lean on the beats before. By the most leads that can afford so long a lead-in.
LEAD_INS_S = {32: 12.0, 128: 6.0, math.inf: 3.0}
# The engine has handed out a beat this long after it, and a trace or a window this long.
_BEAT_LAG_S, _LAG_S = 2.0, 0.1
# What a pass remembers of the time before the cursor.
_KEPT_S = 10.0
_REFERENCES_KEPT = 16
_FOR_EVER_S = 1e9


class Signal:
    """For one thread. Raises InputError if the recording is not to be had."""

    def __init__(self, record: Record, file: Path | None) -> None:
        self._file = file
        self._record = record
        self._recording, self.analysis = open_signal(record.run, file)
        # A record reads its own when first asked, and by then they may be a later record's.
        self._amendments = record.amendments
        # The one that measures, and the one that gives traces.
        self._passes: dict[bool, Pass] = {}
        self._tracer = ThreadPoolExecutor(1, "traces")
        self._reading = threading.Lock()
        # Of the segment that was last looked at.
        self._leads: dict[int, Leads] = {}
        self._references: dict[float, Beat | None] = {}

    def follow(self, record: Record, needed_s: float) -> None:
        """Go on with a newer state of the folder, in which the recording may have grown too."""
        known, self._record = self._record, record
        if record.corrections.revision != known.corrections.revision:
            another_run = record.run.info.get("created") != known.run.info.get("created")
            if another_run:
                self._recording, self.analysis = open_signal(record.run, self._file)
                self._leads = {}
            self._passes = {}  # they follow the rhythm of the tables that they began with
            if another_run or record.amendments != self._amendments:
                self._amendments = record.amendments
                self._references = {}
        recording = self._recording
        is_short = needed_s + _BEAT_LAG_S > recording.duration_s
        if is_short and isinstance(recording, FileRecording) and recording.grown:
            self._recording = recording.grown()
            if self._recording.duration_s > recording.duration_s:
                self._passes = {}

    def rest(self) -> None:
        """Give the engines' memory back."""
        self._passes = {}
        gc.collect()

    def lowpass_hz(self, segment: int) -> float | None:
        settings, fs = self.analysis.settings, self._record.segments[segment]["source"]["fs"]
        return None if settings.raw else lowpass_hz(settings.species, fs)

    def window(self, t_s: float) -> Window | None:
        found = self._pass(self._record.run.segment_at(t_s - HOP_S), t_s, measuring=True)
        found.advance(t_s + _LAG_S)
        return next((w for w in found.windows if abs(w.t_s - t_s) < HOP_S / 2), None)

    def beat(self, t_s: float) -> Beat | None:
        found = self._pass(self._record.run.segment_at(t_s), t_s, measuring=True)
        while True:
            near = (beat for beat in found.beats if abs(beat.t_s - t_s) <= SAME_BEAT_S)
            beat = min(near, key=lambda beat: abs(beat.t_s - t_s), default=None)
            if beat or found.ended or found.t_s > t_s + _BEAT_LAG_S:
                return beat
            found.advance(found.t_s + _LAG_S)

    def reference(self, t_s: float) -> Beat | None:
        """A beat that is asked for again and again, wherever the cursor is."""
        if t_s not in self._references:
            self._references[t_s] = self.beat(t_s)
            if len(self._references) > _REFERENCES_KEPT:
                del self._references[next(iter(self._references))]
        return self._references[t_s]

    def traces(self, segment: int, start_s: float, end_s: float) -> "Future[list[Trace]]":
        """One for each unbroken stretch. They are made on another core, meanwhile."""
        return self._tracer.submit(self._traces, segment, start_s, end_s)

    def _traces(self, segment: int, start_s: float, end_s: float) -> list[Trace]:
        found = self._pass(segment, start_s, measuring=False)
        found.advance(end_s + _LAG_S)
        stretches: list[list[Trace]] = []
        due_s = -math.inf
        for trace in found.traces:
            stop_s = trace.t_s + len(trace.surface) / trace.fs
            if stop_s > start_s and trace.t_s <= end_s:
                if abs(trace.t_s - due_s) > 0.5 / trace.fs:
                    stretches.append([])
                stretches[-1].append(trace)
                due_s = stop_s
        return [_joined(stretch) for stretch in stretches]

    def _pass(self, segment: int, t_s: float, measuring: bool) -> Pass:
        """One that has `t_s`, or gets there sooner than a new one would."""
        first_s = self._record.segment_span(segment)[0]
        t_s = max(t_s, first_s)
        n_leads = len(self._record.segments[segment]["electrodes"])
        lead_in_s = next(seconds for most, seconds in LEAD_INS_S.items() if n_leads <= most)
        lead_in_s = lead_in_s if measuring else TRACE_LEAD_IN_S
        found = self._passes.get(measuring)
        if not (found and found.segment == segment and found.has_soon(t_s, lead_in_s)):
            self._passes.pop(measuring, None)  # first, since each takes some 30 MB at 256 leads
            del found
            gc.collect()  # an engine's parts refer to each other
            start_s = max(first_s, t_s - lead_in_s)
            found = self._begin(start_s, first_s if start_s == first_s else t_s, segment, measuring)
            self._passes[measuring] = found
        found.forget_before(t_s - _KEPT_S)
        return found

    def _begin(self, start_s: float, settled_s: float, segment: int, measuring: bool) -> Pass:
        record = self._record
        # A fault that began before the lead-in may take longer than that to be found again.
        known = [
            LeadSpan(label, 0.0, min(record.good_again_s(label, start_s), _FOR_EVER_S), True, False)
            for label in record.bad_leads(start_s)
        ]
        amended = replace(self._amendments, leads=(*self._amendments.leads, *known))
        # A segment's rounded start may lie a hair inside the one before.
        items = self._in_turn(amended.items(self._recording, start_s + (1e-5 if segment else 0.0)))
        description, items = described(self._recording, items)
        if (leads := self._leads.get(segment)) is None:
            leads = select_leads(description, self.analysis)
            self._leads = {segment: leads}
        engine = Engine(
            description,
            self.analysis,
            start_s,
            amend=amended.beat,
            overrule=partial(_rhythm, self._record.windows),
            measuring=measuring,
            leads=leads,
        )
        return Pass(engine, pieces(items, description.fs), segment, settled_s, not measuring)

    def _in_turn(self, items: Iterator[Item]) -> Iterator[Item]:
        """Not every format's library can read for two threads at once."""
        while True:
            with self._reading:
                item = next(items, None)
            if item is None:
                return
            yield item


def _rhythm(windows: Table, t_s: float, found: Rhythm) -> Rhythm:
    """The tables', so that the engine measures the beats that they hold, and no others."""
    place = windows.count_until(t_s + HOP_S / 4) - 1
    return windows["rhythm"][place] if place >= 0 and t_s < windows.t_s[-1] + HOP_S else found


def _joined(traces: list[Trace]) -> Trace:
    first = traces[0]
    signals = ("surface", "ecg12", "invasive")
    joined = {
        name: np.concatenate([getattr(trace, name) for trace in traces])
        for name in signals
        if getattr(first, name) is not None
    }
    return Trace(first.t_s, first.fs, **joined)
