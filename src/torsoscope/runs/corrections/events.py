"""Notes, pacing sites, phases and baselines: the events that the operator made."""

import math
from bisect import bisect_right
from dataclasses import dataclass

from torsoscope.engine.repolarization.baseline_choice import standing_s
from torsoscope.runs.corrections.entries import BaselineValues, NoteValues, PhaseValues
from torsoscope.runs.corrections.fitting import ConflictError, Fitting, NotFoundError
from torsoscope.runs.corrections.text_table import Cells, Table, Tables

# `at_s` names the nearest event within this.
NEAR_S = 1.0
# A phase that is the baseline lends θPT the beat that ends its first run of like beats.
_REFERENCE_BEAT = 10


@dataclass(eq=False)
class PhaseSpan:
    name: str
    start_s: float
    # In phases.csv and events.csv; the phase before the first named one has no event.
    row: Cells | None = None
    event: Cells | None = None


def baselines_s(events: Table) -> tuple[float, ...]:
    return tuple(standing_s((events.time(row), events.cell(row, "kind")) for row in events.rows))


class Events:
    """Corrects events.csv, and knows the phases and baselines that result."""

    def __init__(self, fitting: Fitting, tables: Tables) -> None:
        self._fitting = fitting
        self._table, self._beats = tables["events"], tables["beats"]
        self.phases = self._automatic_phases(tables["phases"])
        self._opening = next(((phase, phase.start_s) for phase in self.phases), None)
        self.automatic_baselines_s = baselines_s(self._table)
        # The phase whose medians are the baseline.
        self.baseline_phase: PhaseSpan | None = None
        fitting.each("note", lambda values: self._event("note", values, values.text))
        sites = self._sites()
        fitting.each("site", lambda values: self._event("site", values, values.text))
        # Each with its time, if the corrections have changed them.
        self.sites = None if self._sites() == sites else self._sites()
        # Its text named the beats that it took.
        fitting.each("baseline", lambda values: self._event("baseline", values, ""))
        fitting.each("phase", self._phase)
        self._open_with_a_phase()
        if self.baseline_phase:
            self._set_baseline_in(self.baseline_phase)
        self.baselines_s = baselines_s(self._table)

    def phase_at(self, t_s: float) -> PhaseSpan | None:
        later = bisect_right(self.phases, t_s, key=self.from_s)
        return self.phases[later - 1] if later else None

    def from_s(self, phase: PhaseSpan) -> float:
        """A phase that is named before any beat is measured has the beats before its start too."""
        opens = phase is self.phases[0] and (phase, phase.start_s) == self._opening
        return -math.inf if opens else phase.start_s

    def end_s(self, phase: PhaseSpan) -> float:
        later = self.phases[self.phases.index(phase) + 1 :]
        return later[0].start_s if later else math.inf

    def _of_kind(self, kind: str) -> list[Cells]:
        return [row for row in self._table.rows if self._table.cell(row, "kind") == kind]

    def _automatic_phases(self, table: Table) -> list[PhaseSpan]:
        events = self._of_kind("phase")
        phases = []
        for row in table.rows:
            phase = PhaseSpan(table.text(row, "phase"), table.time(row), row)
            if events and self._table.time(events[0]) == phase.start_s:
                phase.event = events.pop(0)
            phases.append(phase)
        return phases

    def _sites(self) -> list[tuple[float, str]]:
        rows = sorted(self._of_kind("site"), key=self._table.time)
        return [(self._table.time(row), self._table.text(row, "text")) for row in rows]

    def _event(self, kind: str, values: NoteValues | BaselineValues, text: str | None) -> None:
        t_s = None if values.t_s is None else self._fitting.inside("t_s", values.t_s)
        if (at_s := values.at_s) is None:
            self._table.add({"t_s": t_s, "kind": kind, "text": text}, kind)
            return
        near = [row for row in self._of_kind(kind) if abs(self._table.time(row) - at_s) <= NEAR_S]
        if not near:
            raise NotFoundError(f"there is no {kind} within {NEAR_S:g} s of {at_s:g} s")
        row = min(reversed(near), key=lambda row: abs(self._table.time(row) - at_s))
        if values.reject:
            self._table.drop([row])
        else:
            self._edit(row, t_s, text, kind)

    def _edit(self, event: Cells, t_s: float | None, text: str | None, by: str) -> None:
        if text is not None:
            self._table.put(event, {"text": text}, by)
        if t_s is not None and t_s != self._table.time(event):
            self._table.drop([event])
            self._table.put(event, {"t_s": t_s}, by)
            self._table.insert(event)

    def _phase(self, values: PhaseValues) -> None:
        start_s = values.start_s
        start_s = None if start_s is None else round(self._fitting.inside("start_s", start_s), 6)
        if values.at_s is None:
            assert start_s is not None
            phase = self._add_phase(start_s)
        else:
            phase = self._phase_named(values.at_s)
        if values.reject:
            self._drop_phase(phase)
            return
        if start_s is not None:
            self._check_start(phase, start_s)
            phase.start_s = start_s
        if values.name is not None:
            phase.name = values.name
        if phase.event:
            self._edit(phase.event, phase.start_s, phase.name, "phase")
        elif phase.name:
            event = {"t_s": phase.start_s, "kind": "phase", "text": phase.name}
            phase.event = self._table.add(event, "phase")
        if values.baseline or (values.baseline is False and self.baseline_phase is phase):
            self.baseline_phase = phase if values.baseline else None

    def _phase_named(self, at_s: float) -> PhaseSpan:
        self._open_with_a_phase()
        if not self.phases or at_s > self._fitting.end_s + NEAR_S:
            raise NotFoundError(f"there is no phase at {at_s:g} s; leave out at_s to add one")
        return self.phase_at(at_s) or self.phases[0]

    def _add_phase(self, start_s: float) -> PhaseSpan:
        if any(phase.start_s == start_s and phase.event for phase in self.phases):
            raise ConflictError(f"a phase starts at {start_s:g} s already; name it with at_s")
        # An unnamed opening that starts later is only the run's first beat.
        self.phases = [p for p in self.phases if p.event or p.start_s < start_s]
        phase = PhaseSpan("", start_s)
        self.phases = sorted([*self.phases, phase], key=lambda phase: phase.start_s)
        return phase

    def _drop_phase(self, phase: PhaseSpan) -> None:
        self.phases.remove(phase)
        self._table.drop([phase.event] if phase.event else [])
        if self.baseline_phase is phase:
            self.baseline_phase = None

    def _check_start(self, phase: PhaseSpan, start_s: float) -> None:
        before = self.phases[: self.phases.index(phase)]
        if len(before) == 1 and not before[0].event and start_s <= before[0].start_s:
            self._drop_phase(before[0])
            return
        after_s = before[-1].start_s if before else -math.inf
        if start_s != phase.start_s and not after_s < start_s < self.end_s(phase):
            other_s = after_s if start_s <= after_s else self.end_s(phase)
            raise ConflictError(
                f"start_s = {start_s:g} passes the phase that starts at {other_s:g} s; "
                "move or reject that one first"
            )

    def _open_with_a_phase(self) -> None:
        """Beats before the first named phase form one with no name."""
        first_s = self._beats.time(self._beats.rows[0]) if self._beats.rows else None
        if first_s is None or self.phase_at(first_s):
            return
        if self.phases and not self.phases[0].event and not self.phases[0].row:
            self.phases[0].start_s = first_s
        else:
            self.phases.insert(0, PhaseSpan("", first_s))

    def _set_baseline_in(self, phase: PhaseSpan) -> None:
        """The operator's last baseline stays if it lies in the phase; all others go."""
        end_s = min(self.end_s(phase), self._fitting.end_s)
        events = self._of_kind("baseline")
        inside_s = [t_s for t_s in baselines_s(self._table) if phase.start_s < t_s <= end_s]
        kept = [row for row in events if self._table.time(row) in inside_s][-1:]
        self._table.drop(row for row in events if not kept or row is not kept[0])
        if kept:
            kept[0][-1] = "phase"
            return
        beats = self._beats.between(phase.start_s, end_s)
        times = [self._beats.time(row) for row in beats if self._beats.cell(row, "t_end_s")]
        t_s = times[_REFERENCE_BEAT + 1] if len(times) > _REFERENCE_BEAT + 1 else end_s
        self._table.add({"t_s": t_s, "kind": "baseline"}, "phase")
