"""The corrections that act on the signal, in the form in which an engine takes them."""

from bisect import bisect_left
from collections import deque
from collections.abc import Iterator

import numpy as np
from msgspec import Struct, field
from msgspec.structs import replace

from torsoscope.core.delineated import DelineatedBeat
from torsoscope.core.results import BeatKind, Marks, Rhythm
from torsoscope.core.stream import Action, Chunk, Gap, Item, Recording, StreamDescription
from torsoscope.runs.corrections.placing import with_t_end
from torsoscope.runs.layout import MARK_COLUMNS

REJECTED = "rejected"
# An analysis that starts elsewhere finds the same beat within this.
SAME_BEAT_S = 0.04
_OUT_OF_ORDER = "marks out of order"


class LeadSpan(Struct, frozen=True):
    label: str
    from_s: float
    to_s: float
    exclude: bool
    invasive: bool


class Shift(Struct, frozen=True):
    column: str
    ms: float
    # Its place among the surface leads; None: all of them, and the all-lead mark.
    lead: int | None = None
    # It is a T end that was not found, and `ms` counts from the beat's own time.
    placed: bool = False


class BeatChange(Struct):
    t_s: float
    shifts: list[Shift] = field(default_factory=list)
    kind: BeatKind | None = None
    reject: bool = False


class Amendments(Struct, frozen=True):
    # A later span overrides an earlier one.
    leads: tuple[LeadSpan, ...] = ()
    # In place of the recording's own; None leaves those.
    baselines_s: tuple[float, ...] | None = None
    # In the order of their times.
    beats: tuple[BeatChange, ...] = ()
    # Spans that the analysis takes for VF, and that hold beats.
    beating_s: tuple[tuple[float, float], ...] = ()

    def rhythm(self, t_s: float, found: Rhythm) -> Rhythm:
        """For `Engine(overrule=...)`."""
        mistaken = found == "vf" and any(a <= t_s <= b for a, b in self.beating_s)
        return "beats" if mistaken else found

    def beat(self, found: DelineatedBeat) -> DelineatedBeat:
        """For `Engine(amend=...)`."""
        first = bisect_left(self.beats, found.t_s - SAME_BEAT_S, key=lambda change: change.t_s)
        if first == len(self.beats) or self.beats[first].t_s > found.t_s + SAME_BEAT_S:
            return found
        change = self.beats[first]
        found = replace(found, kind=change.kind or found.kind)
        if change.reject:
            return _rejected(found)
        for shift in change.shifts:
            found = with_t_end(found, shift.ms, shift.lead) if shift.placed else found
        return _shifted(found, [shift for shift in change.shifts if not shift.placed])

    def items(
        self, recording: Recording, start_s: float = 0.0, end_s: float | None = None
    ) -> Iterator[Item]:
        """`recording.items`, as if the operator had acted as the corrections say."""
        items = recording.items(start_s, end_s)
        if not self.leads and self.baselines_s is None:
            return items
        return _Operator(self, recording.description, start_s).act_on(items)


class _Operator:
    def __init__(self, amended: Amendments, description: StreamDescription, start_s: float) -> None:
        self._amended = amended
        self._description = description
        self._t_s = round(start_s * description.fs) / description.fs
        self._baselines_s = deque(t for t in sorted(amended.baselines_s or ()) if t >= start_s)
        edges = (t_s for span in amended.leads for t_s in (span.from_s, span.to_s))
        self._edges_s = sorted({*edges, *self._baselines_s})
        self._labels = {span.label for span in amended.leads if not span.invasive}
        # The leads that are out by the recording's word, and those that the engine has out.
        self._recorded_out = self._labels & set(description.bad_labels)
        self._out = set(self._recorded_out)

    def act_on(self, items: Iterator[Item]) -> Iterator[Item]:
        replaced = self._amended.baselines_s is not None
        for item in items:
            match item:
                case Chunk():
                    yield from self._chunk(item)
                    continue
                case Action(kind="exclude", text=label) if label in self._labels:
                    self._recorded_out.add(label)
                    continue
                case Action(kind="restore", text=label) if label in self._labels:
                    self._recorded_out.discard(label)
                    continue
                case Action(kind="baseline" | "undo_baseline") if replaced:
                    continue
                case Gap():
                    fs = self._description.fs
                    self._t_s += round(max(0.0, item.duration_s) * fs) / fs
                case StreamDescription():
                    self._description = item
                    self._out &= {channel.label for channel in item.channels}
            yield item

    def _chunk(self, chunk: Chunk) -> Iterator[Item]:
        fs, begin_s, n_samples = self._description.fs, self._t_s, len(chunk.data)
        columns = {channel.label: i for i, channel in enumerate(self._description.channels)}
        edges = {round((t_s - begin_s) * fs) for t_s in self._edges_s}
        start = 0
        for stop in (*sorted(edge for edge in edges if 0 < edge < n_samples), n_samples):
            t_s = begin_s + (start + 0.5) / fs
            spans = [span for span in self._amended.leads if span.label in columns]
            now = {span.label: span for span in spans if span.from_s <= t_s < span.to_s}
            for label in sorted(self._labels & columns.keys()):
                out = now[label].exclude if label in now else label in self._recorded_out
                if out != (label in self._out):
                    self._out ^= {label}
                    yield Action("exclude" if out else "restore", label)
            while self._baselines_s and self._baselines_s[0] <= t_s:
                self._baselines_s.popleft()
                yield Action("baseline")
            data = chunk.data[start:stop]
            # A sock or catheter channel is left out whenever it has no samples.
            if blank := [columns[s.label] for s in now.values() if s.invasive and s.exclude]:
                data = data.astype(np.result_type(data.dtype, np.float32))
                data[:, blank] = np.nan
            yield Chunk(data, None if chunk.stamps is None else chunk.stamps[start:stop])
            start = stop
        self._t_s = begin_s + n_samples / fs


def _rejected(found: DelineatedBeat) -> DelineatedBeat:
    none = np.full(len(found.good), np.nan)
    return DelineatedBeat(
        t_s=found.t_s,
        kind=found.kind,
        rr_ms=found.rr_ms,
        reason=REJECTED,
        good=np.zeros_like(found.good),
        marks=Marks(none, none, none, none, (REJECTED,) * len(none)),
        polarity=np.zeros(len(none)),
        wave=None,
    )


def _shifted(found: DelineatedBeat, shifts: list[Shift]) -> DelineatedBeat:
    """No mark leaves the beat's signal, which ends where the next beat begins."""
    if found.wave is None or not shifts:
        return found
    first_s = found.wave.start_s
    last_s = first_s + (len(found.wave.mv) - 1) / found.wave.fs
    per_lead = {column: getattr(found.marks, column).copy() for column in MARK_COLUMNS}
    all_lead = {column: getattr(found, column) for column in MARK_COLUMNS}
    for shift in shifts:
        if shift.lead is None and all_lead[shift.column] is not None:
            all_lead[shift.column] += shift.ms / 1000
        per_lead[shift.column][slice(None) if shift.lead is None else shift.lead] += shift.ms / 1000
    for column in {shift.column for shift in shifts}:
        np.clip(per_lead[column], first_s, last_s, out=per_lead[column])
        if all_lead[column] is not None:
            all_lead[column] = min(max(all_lead[column], first_s), last_s)
    onsets, peaks, ends = (per_lead[column] for column in MARK_COLUMNS[1:])
    crossed = (onsets > peaks) | (peaks > ends)
    onsets[crossed] = peaks[crossed] = ends[crossed] = np.nan
    reasons = zip(crossed, found.marks.reasons, strict=True)
    marks = replace(
        found.marks, **per_lead, reasons=tuple(_OUT_OF_ORDER if x else r for x, r in reasons)
    )
    return replace(found, marks=marks, polarity=np.where(crossed, 0.0, found.polarity), **all_lead)
