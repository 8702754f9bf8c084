"""What follows from the beats: their phases, their changes from the baseline, and phases.csv."""

import math
from bisect import bisect_left
from statistics import mode
from typing import NamedTuple

from torsoscope.core.marker import Measured
from torsoscope.core.results import Beat
from torsoscope.engine.repolarization.baseline_choice import RECENT_BEATS, of_one_kind
from torsoscope.engine.repolarization.summary import (
    COMPLETION_BEATS,
    SUMMARY_PREFIXES,
    FirstValues,
    Tally,
    comparable,
)
from torsoscope.runs.corrections.amending import REJECTED
from torsoscope.runs.corrections.events import Events, PhaseSpan
from torsoscope.runs.corrections.fitting import Fitting
from torsoscope.runs.corrections.text_table import Cells, Table, Tables, mark

# Measured against a beat of the baseline, so that its values before the baseline do not count.
ANGLE = "theta_pt_deg"
# A baseline waits for this many beats.
_FEWEST_BEATS = 3
# A beat is measured this long after its QRS, at most.
_MEASURED_AFTER_S = 1.0


class _Baseline(NamedTuple):
    # It holds for the beats after this.
    from_s: float
    kind: str
    values: dict[str, float]
    # The markers whose baseline a correction has changed, and the kinds of correction.
    changed: frozenset[str] = frozenset()
    by: str = ""

    def change(self, column: str, value: float | None, kind: str) -> float | None:
        known = value is not None and column in self.values and comparable(kind, self.kind)
        return value - self.values[column] if known and value is not None else None


class Summaries:
    """`automatic` holds the beats as the analysis left them."""

    def __init__(self, fitting: Fitting, tables: Tables, automatic: Table, events: Events) -> None:
        self._fitting, self._events = fitting, events
        self._beats, self._phases, self._automatic = tables["beats"], tables["phases"], automatic
        self._markers = [c for c in automatic.columns if f"change_{c}" in automatic.columns]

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

    def _beat(self, table: Table, row: Cells) -> Beat:
        cells = ((column, row[table.columns[column]]) for column in self._markers)
        return Beat(
            beat=0,
            t_s=table.time(row),
            kind=table.text(row, "kind"),  # type: ignore[arg-type]
            rr_ms=None,
            phase=table.text(row, "phase"),
            measured=Measured({column: float(cell) for column, cell in cells if cell}),
        )

    def _in_phase(self, table: Table, start_s: float, end_s: float) -> list[Cells]:
        rows = table.between(start_s, math.nextafter(end_s, 0))
        return [row for row in rows if table.cell(row, "reason") != REJECTED]

    def _tally(self, phase: PhaseSpan) -> Tally:
        tally = Tally(self._events.phases.index(phase) + 1, phase.name, phase.start_s)
        end_s = self._events.end_s(phase)
        for row in self._in_phase(self._beats, self._events.from_s(phase), end_s):
            tally.add(self._beat(self._beats, row))
        tally.end_s = end_s if math.isfinite(end_s) else tally.end_s
        return tally

    def _baselines(self) -> list[_Baseline]:
        everything = frozenset(self._markers)
        if phase := self._events.baseline_phase:
            summary = self._tally(phase).summary()
            values = {c: value for c, value in summary.values.items() if c in everything}
            if values.pop(ANGLE, None) is not None:
                values |= self._taken_at(self._beats, self._events.baselines_s[0], ANGLE).values
            baselines = [_Baseline(-math.inf, summary.kind, values, everything, "phase")]
        else:
            baselines = [
                self._kept(t_s)
                if t_s in self._events.automatic_baselines_s
                else self._taken_at(self._beats, t_s)._replace(changed=everything, by="baseline")
                for t_s in self._events.baselines_s
            ]
        if any(baseline.by and not baseline.values for baseline in baselines):
            self._fitting.remarks.append("The baseline has no measured beat, so gives no changes.")
        return baselines

    def _around(self, table: Table, t_s: float) -> tuple[list[Cells], list[Cells]]:
        """The beats that a baseline set at `t_s` is chosen among, and those that complete it."""
        measured = [row for row in table.rows if table.cell(row, "t_end_s")]
        split = bisect_left(measured, t_s, key=lambda row: float(table.cell(row, "t_end_s")))
        split = split or _FEWEST_BEATS
        before = measured[max(0, split - RECENT_BEATS) : split]
        return before, measured[split : split + COMPLETION_BEATS]

    def _taken_at(self, table: Table, t_s: float, *only: str) -> _Baseline:
        """As the engine takes it, except that a table tells like beats by their kind alone."""
        before, after = ([self._beat(table, r) for r in rows] for rows in self._around(table, t_s))
        if not before:
            return _Baseline(t_s, "", {})
        chosen = [before[place] for place in of_one_kind([beat.kind for beat in before])]
        kind, taken = mode(beat.kind for beat in chosen), FirstValues()
        for beat in chosen:
            taken.take({c: value for c, value in beat.measured.values.items() if c != ANGLE})
        phase = self._events.phase_at(t_s)
        for beat in after:
            if comparable(beat.kind, kind) and self._events.phase_at(beat.t_s) is phase:
                taken.take(beat.measured.values)
        values = {c: value for c, value in taken.medians.items() if c in only or not only}
        return _Baseline(before[-1].t_s, kind, values)

    def _kept(self, t_s: float) -> _Baseline:
        """The analysis's own baseline, moved by as much as corrections move its beats."""
        baseline = self._recovered(t_s)
        was, now = self._around(self._automatic, t_s), self._around(self._beats, t_s)
        if list(map(self._measures, (*was[0], *was[1]))) == list(
            map(self._measures, (*now[0], *now[1]))
        ):
            return baseline
        plain, amended = self._taken_at(self._automatic, t_s), self._taken_at(self._beats, t_s)
        values = dict(baseline.values)
        changed = {c for c in self._markers if plain.values.get(c) != amended.values.get(c)}
        for column in changed:
            if column not in amended.values:
                values.pop(column, None)
            elif column in values and column in plain.values:
                values[column] += amended.values[column] - plain.values[column]
            else:
                values[column] = amended.values[column]
        kind = baseline.kind if baseline.kind and plain.kind == amended.kind else amended.kind
        changed = changed if kind == baseline.kind else set(self._markers)
        return _Baseline(baseline.from_s, kind, values, frozenset(changed), "baseline")

    def _measures(self, row: Cells) -> list[str]:
        columns = self._automatic.columns
        return [row[columns[column]] for column in ("t_s", "kind", *self._markers)]

    def _recovered(self, t_s: float) -> _Baseline:
        """Each value less its change is the baseline's."""
        times = self._events.automatic_baselines_s
        next_s = min((later_s for later_s in times if later_s > t_s), default=math.inf)
        rows = self._automatic.between(t_s - _MEASURED_AFTER_S, next_s - _MEASURED_AFTER_S)
        if t_s != times[0]:  # those just before it may hold either baseline
            rows = [row for row in rows if self._automatic.time(row) >= t_s]
        sources = [(self._automatic, row) for row in reversed(rows)]
        if next_s == math.inf:
            sources += [(self._phases, row) for row in self._phases.rows]
        kind, values = "", {}
        for column in self._markers:
            for table, row in sources:
                if (change := table.number(row, f"change_{column}")) is not None:
                    values[column] = (table.number(row, column) or 0.0) - change
                    kind = kind or table.text(row, "kind")
                    break
        first = next((r for r in rows if self._automatic.cell(r, "change_qt_ms")), None)
        from_s = t_s if first is None else min(t_s, self._automatic.time(first) - 1e-3)
        return _Baseline(from_s, kind, values)

    def _enter_changes(self, baselines: list[_Baseline], replaced: bool) -> None:
        beats, automatic = self._beats, self._automatic
        before = {automatic.cell(row, "beat"): row for row in automatic.rows}
        angle_from_s = min(self._events.baselines_s, default=math.inf) - _MEASURED_AFTER_S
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

    def _held_before(self, baseline: _Baseline, t_s: float) -> bool:
        """Whether the analysis compared a beat at `t_s` with this baseline too."""
        times = self._events.automatic_baselines_s
        return not any(baseline.from_s + _MEASURED_AFTER_S < set_s <= t_s for set_s in times)

    def _summarise(self, baseline: _Baseline | None, replaced: bool) -> None:
        table, events = self._phases, self._events
        ends_s = dict(zip(map(id, table.rows), [*table.times()[1:], math.inf], strict=False))
        first, table.rows = next(iter(table.rows), None), []
        for number, phase in enumerate(events.phases, 1):
            row, by = phase.row, "phase"
            if row is None:
                row = table.add({"start_s": phase.start_s}, by)
            else:
                table.rows.append(row)
                same_span = (table.time(row), ends_s[id(row)]) == (
                    phase.start_s,
                    events.end_s(phase),
                )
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
        if list(map(self._measures, was)) == list(map(self._measures, now)):
            return ""
        rows = self._beats.between(*span)
        kinds = {kind for row in rows for kind in row[-1].split()} - {"phase", "baseline"}
        return " ".join(sorted(kinds)) or "episode"
