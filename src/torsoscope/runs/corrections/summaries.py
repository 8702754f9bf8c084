"""What follows from the beats: their phases, their changes from the baseline, and phases.csv."""

import math

from torsoscope.engine.repolarization.summary import (
    SUMMARY_PREFIXES,
    Tally,
)
from torsoscope.runs.corrections.amending import REJECTED
from torsoscope.runs.corrections.baselines import (
    ANGLE,
    MEASURED_AFTER_S,
    Baseline,
    Baselines,
    as_beat,
    markers_of,
    measure_the_same,
)
from torsoscope.runs.corrections.events import Events, PhaseSpan
from torsoscope.runs.corrections.fitting import Fitting
from torsoscope.runs.corrections.text_table import Cells, Table, Tables, mark


class Summaries:
    """`automatic` holds the beats as the analysis left them."""

    def __init__(self, fitting: Fitting, tables: Tables, automatic: Table, events: Events) -> None:
        self._fitting, self._events = fitting, events
        self._beats, self._phases, self._automatic = tables["beats"], tables["phases"], automatic
        self._markers = markers_of(automatic)
        self._taking = Baselines(tables, automatic, events)

    def follow(self) -> None:
        self._name_phases()
        baselines = self._baselines()
        replaced = self._events.baselines_s != self._events.automatic_baselines_s
        self._enter_changes(baselines, replaced or self._events.baseline_phase is not None)
        self._summarise(baselines[-1] if baselines else None, replaced)

    def _name_phases(self) -> None:
        for row in self._beats.rows:
            phase = self._events.phase_at(self._beats.time(row))
            self._beats.put(row, {"phase": phase.name if phase else ""}, "phase")

    def _in_phase(self, table: Table, start_s: float, end_s: float) -> list[Cells]:
        rows = table.between(start_s, math.nextafter(end_s, 0))
        return [row for row in rows if table.cell(row, "reason") != REJECTED]

    def _tally(self, phase: PhaseSpan) -> Tally:
        tally = Tally(self._events.phases.index(phase) + 1, phase.name, phase.start_s)
        end_s = self._events.end_s(phase)
        for row in self._in_phase(self._beats, self._events.from_s(phase), end_s):
            tally.add(as_beat(self._beats, row, self._markers))
        tally.end_s = end_s if math.isfinite(end_s) else tally.end_s
        return tally

    def _baselines(self) -> list[Baseline]:
        if phase := self._events.baseline_phase:
            baselines = [self._taking.of_phase(self._tally(phase).summary())]
        else:
            baselines = self._taking.as_set()
        if any(baseline.by and not baseline.values for baseline in baselines):
            self._fitting.remarks.append("The baseline has no measured beat, so gives no changes.")
        return baselines

    def _enter_changes(self, baselines: list[Baseline], replaced: bool) -> None:
        beats, automatic = self._beats, self._automatic
        before = {automatic.cell(row, "beat"): row for row in automatic.rows}
        angle_from_s = min(self._events.baselines_s, default=math.inf) - MEASURED_AFTER_S
        for row in beats.rows:
            t_s, kind = beats.time(row), beats.text(row, "kind")
            baseline = next((b for b in reversed(baselines) if b.from_s < t_s), None)
            was = before.get(beats.cell(row, "beat"))
            columns = set(baseline.changed) if baseline else set()
            if (
                was is None
                or kind != automatic.text(was, "kind")
                or (replaced and not (baseline and self._held_before(baseline, t_s)))
            ):
                columns = set(self._markers)
            elif row[-1]:
                columns |= {
                    c for c in self._markers if beats.cell(row, c) != automatic.cell(was, c)
                }
            changes = {
                f"change_{c}": baseline and baseline.change(c, beats.number(row, c), kind)
                for c in columns
            }
            if t_s < angle_from_s and ANGLE in columns:
                changes[f"change_{ANGLE}"] = None
            by = baseline.by if baseline and baseline.changed else row[-1]
            beats.put(row, changes, by or "baseline")

    def _held_before(self, baseline: Baseline, t_s: float) -> bool:
        """Whether the analysis compared a beat at `t_s` with this baseline too."""
        times = self._events.automatic_baselines_s
        return not any(baseline.from_s + MEASURED_AFTER_S < set_s <= t_s for set_s in times)

    def _summarise(self, baseline: Baseline | None, replaced: bool) -> None:
        table, events = self._phases, self._events
        ends_s = dict(zip(map(id, table.rows), [*table.times()[1:], math.inf], strict=False))
        first, table.rows = next(iter(table.rows), None), []
        for number, phase in enumerate(events.phases, 1):
            row, by = phase.row, "phase"
            if row is None:
                row = table.add({"start_s": phase.start_s}, by)
            else:
                table.rows.append(row)
                was_s = table.time(row), ends_s[id(row)]
                same_span = was_s == (phase.start_s, events.end_s(phase))
                same_span &= (row is first) == (events.from_s(phase) < phase.start_s)
                by = self._changed_by(phase) if same_span else by
            before = table.values(row)
            if by:
                table.put(
                    row, dict.fromkeys(self._summarised()) | self._tally(phase).summary().row(), by
                )
            table.put(row, {"number": number, "phase": phase.name}, "phase")
            kind = table.text(row, "kind")
            moved = baseline.changed if baseline else frozenset()
            for column in self._markers:
                value = table.number(row, column)
                if replaced or column in moved or (value, kind) != (before[column], before["kind"]):
                    change = baseline and baseline.change(column, value, kind)
                    table.put(
                        row,
                        {f"change_{column}": change},
                        by or (baseline and baseline.by) or "baseline",
                    )
            if phase is events.baseline_phase:
                mark(row, "phase")

    def _summarised(self) -> list[str]:
        return [
            f"{prefix}{column}" for prefix in ("", *SUMMARY_PREFIXES) for column in self._markers
        ]

    def _changed_by(self, phase: PhaseSpan) -> str:
        """The kinds of correction that have changed what its beats measure."""
        span = self._events.from_s(phase), self._events.end_s(phase)
        was, now = self._in_phase(self._automatic, *span), self._in_phase(self._beats, *span)
        if measure_the_same(self._automatic, was, now):
            return ""
        rows = self._beats.between(*span)
        kinds = {kind for row in rows for kind in row[-1].split()} - {"phase", "baseline"}
        return " ".join(sorted(kinds)) or "episode"
