"""The baselines that changes are counted from, worked out from the rows of the beats."""

import math
from bisect import bisect_left
from operator import itemgetter
from statistics import mode
from typing import NamedTuple

from torsoscope.core.marker import Measured
from torsoscope.core.results import Beat, Phase
from torsoscope.engine.repolarization.baseline_choice import RECENT_BEATS, of_one_kind
from torsoscope.engine.repolarization.summary import (
    COMPLETION_BEATS,
    FirstValues,
    comparable,
)
from torsoscope.runs.corrections.events import Events
from torsoscope.runs.corrections.text_table import Cells, Table, Tables

# Measured against a beat of the baseline, so that its values before the baseline do not count.
ANGLE = "theta_pt_deg"
# A baseline waits for this many beats.
_FEWEST_BEATS = 3
# A beat is measured this long after its QRS, at most.
MEASURED_AFTER_S = 1.0


class Baseline(NamedTuple):
    # It holds for the beats after this.
    from_s: float
    kind: str
    values: dict[str, float]
    # The markers whose baseline a correction has changed, and the kinds of correction.
    changed: frozenset[str] = frozenset()
    by: str = ""

    def change(self, column: str, value: float | None, kind: str) -> float | None:
        if value is None or column not in self.values or not comparable(kind, self.kind):
            return None
        return value - self.values[column]


def markers_of(beats: Table) -> list[str]:
    return [column for column in beats.columns if f"change_{column}" in beats.columns]


def as_beat(beats: Table, row: Cells, markers: list[str]) -> Beat:
    cells = ((column, row[beats.columns[column]]) for column in markers)
    return Beat(
        beat=0,
        t_s=beats.time(row),
        kind=beats.text(row, "kind"),  # type: ignore[arg-type]
        rr_ms=None,
        phase=beats.text(row, "phase"),
        measured=Measured({column: float(cell) for column, cell in cells if cell}),
    )


def measure_the_same(beats: Table, was: list[Cells], now: list[Cells]) -> bool:
    """Whether two lists of rows, laid out like `beats`, agree in time, kind and every marker."""
    measures = itemgetter(
        *(beats.columns[column] for column in ("t_s", "kind", *markers_of(beats)))
    )
    return list(map(measures, was)) == list(map(measures, now))


class Baselines:
    """`automatic` holds the beats as the analysis left them."""

    def __init__(self, tables: Tables, automatic: Table, events: Events) -> None:
        self._beats, self._phases, self._automatic = tables["beats"], tables["phases"], automatic
        self._events, self._markers = events, markers_of(automatic)

    def of_phase(self, summary: Phase) -> Baseline:
        everything = frozenset(self._markers)
        values = {c: value for c, value in summary.values.items() if c in everything}
        if values.pop(ANGLE, None) is not None:
            values |= self._taken_at(self._beats, self._events.baselines_s[0], ANGLE).values
        return Baseline(-math.inf, summary.kind, values, everything, "phase")

    def as_set(self) -> list[Baseline]:
        """One for each baseline event."""
        everything = frozenset(self._markers)
        return [
            self._kept(t_s)
            if t_s in self._events.automatic_baselines_s
            else self._taken_at(self._beats, t_s)._replace(changed=everything, by="baseline")
            for t_s in self._events.baselines_s
        ]

    def _around(self, table: Table, t_s: float) -> tuple[list[Cells], list[Cells]]:
        """The beats that a baseline set at `t_s` is chosen among, and those that complete it."""
        measured = [row for row in table.rows if table.cell(row, "t_end_s")]
        split = bisect_left(measured, t_s, key=lambda row: float(table.cell(row, "t_end_s")))
        split = split or _FEWEST_BEATS
        before = measured[max(0, split - RECENT_BEATS) : split]
        return before, measured[split : split + COMPLETION_BEATS]

    def _taken_at(self, table: Table, t_s: float, *only: str) -> Baseline:
        """As the engine takes it, except that a table tells like beats by their kind alone."""
        before, after = (
            [as_beat(table, r, self._markers) for r in rows] for rows in self._around(table, t_s)
        )
        if not before:
            return Baseline(t_s, "", {})
        chosen = [before[place] for place in of_one_kind([beat.kind for beat in before])]
        kind, taken = mode(beat.kind for beat in chosen), FirstValues()
        for beat in chosen:
            taken.take({c: value for c, value in beat.measured.values.items() if c != ANGLE})
        phase = self._events.phase_at(t_s)
        for beat in after:
            if comparable(beat.kind, kind) and self._events.phase_at(beat.t_s) is phase:
                taken.take(beat.measured.values)
        values = {c: value for c, value in taken.medians.items() if c in only or not only}
        return Baseline(before[-1].t_s, kind, values)

    def _kept(self, t_s: float) -> Baseline:
        """The analysis's own baseline, moved by as much as corrections move its beats."""
        baseline = self._recovered(t_s)
        was, now = self._around(self._automatic, t_s), self._around(self._beats, t_s)
        if measure_the_same(self._automatic, [*was[0], *was[1]], [*now[0], *now[1]]):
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
        return Baseline(baseline.from_s, kind, values, frozenset(changed), "baseline")

    def _recovered(self, t_s: float) -> Baseline:
        """Each value less its change is the baseline's."""
        times = self._events.automatic_baselines_s
        next_s = min((later_s for later_s in times if later_s > t_s), default=math.inf)
        rows = self._automatic.between(t_s - MEASURED_AFTER_S, next_s - MEASURED_AFTER_S)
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
        return Baseline(from_s, kind, values)
