"""Finds the beats that each [[beat]] entry means."""

from collections import Counter
from itertools import pairwise

from torsoscope.engine.repolarization.summary import comparable
from torsoscope.runs.corrections.amending import REJECTED, BeatChange, Shift
from torsoscope.runs.corrections.entries import MARKS, BeatValues
from torsoscope.runs.corrections.fitting import ConflictError, Fitting, NotFoundError
from torsoscope.runs.corrections.placing import SHORTEST_T_MS
from torsoscope.runs.corrections.text_table import Cells, Table, mark
from torsoscope.runs.layout import MARK_COLUMNS

# `at_s` names the nearest QRS within this, or else the beat whose T or P wave it lies in.
_NEAR_S, _LONGEST_BEAT_S, _LONGEST_PR_S = 0.15, 0.85, 0.4
# Like beats have a QRS duration within this factor, where the table gives one.
_QRS_FACTOR = 1.3
# A mark that has moved by this much less than was asked has met the next beat.
_SHORTFALL_MS = 3.0
# A placed T end is the same in every lead, which is no finding.
_T_END_DISPERSIONS = ("qtd_ms", "qt_end_range_ms", "qt_end_sd_ms", "t_end_spread_ms")
_OF_THE_QRS = ("beat", "t_s", "kind", "rr_ms", "phase")


class BeatChanges:
    def __init__(self, fitting: Fitting, beats: Table) -> None:
        self._fitting, self._beats = fitting, beats
        self._changes: dict[float, BeatChange] = {}
        fitting.each("beat", self._take)
        self.changes = tuple(self._changes[t_s] for t_s in sorted(self._changes))

    def enter(self, beats: Table) -> None:
        """What needs no signal, into the table as the signal has left it."""
        short = 0
        for change in self.changes:
            row, before = beats.nearest(change.t_s, 0), self._beats.nearest(change.t_s, 0)
            assert row is not None
            assert before is not None
            mark(row, "beat")
            if change.kind:
                beats.put(row, {"kind": change.kind}, "beat")
            if change.reject:
                blank = {column: None for column in beats.columns if column not in _OF_THE_QRS}
                beats.put(row, blank | {"reason": REJECTED}, "beat")
                continue
            if any(shift.column == "t_end_s" and shift.lead is None for shift in change.shifts):
                beats.put(row, {"t_end_confidence": 1.0}, "beat")
            if any(shift.placed and shift.lead is None for shift in change.shifts):
                beats.put(row, dict.fromkeys(_T_END_DISPERSIONS), "beat")
            wanted = self._marks(before, change.shifts).items()
            errors_s = [abs((beats.number(row, column) or 0) - t_s) for column, t_s in wanted]
            short += 1000 * max(errors_s, default=0) > _SHORTFALL_MS
        if short:
            self._fitting.remarks.append(
                f"In {short} of the corrected beats a mark could not move as far as asked: "
                "it stops where the beat's signal ends."
            )

    def _take(self, values: BeatValues) -> None:
        rows = self._named(values)
        if values.moves_marks:
            self._shift(rows, values)
        if values.kind or values.reject is not None:
            for row in rows:
                change = self._change(row)
                change.kind = values.kind or change.kind
                change.reject = change.reject if values.reject is None else values.reject

    def _change(self, row: Cells) -> BeatChange:
        t_s = self._beats.time(row)
        return self._changes.setdefault(t_s, BeatChange(t_s))

    def _named(self, values: BeatValues) -> list[Cells]:
        model = None if values.at_s is None else self._at(values.at_s)
        if model is not None and not values.is_span:
            return [model]
        from_s, to_s = self._fitting.span(values.from_s, values.to_s)
        rows = self._beats.between(from_s, to_s)
        if rows and model is None and values.moves_marks:
            kind = Counter(map(self._kind, rows)).most_common(1)[0][0]
            usual = sorted((r for r in rows if self._kind(r) == kind), key=self._qrs_ms)
            model = usual[len(usual) // 2]
        rows = [row for row in rows if model is None or self._alike(row, model)]
        if not rows:
            raise NotFoundError(f"there is no such beat between {from_s:g} and {to_s:g} s")
        return rows

    def _at(self, t_s: float) -> Cells:
        before = self._beats.between(t_s - _LONGEST_BEAT_S, t_s)
        row = self._beats.nearest(t_s, _NEAR_S) or next(reversed(before), None)
        if (row := row or self._beats.nearest(t_s, _LONGEST_PR_S)) is None:
            raise NotFoundError(f"there is no beat at {t_s:g} s")
        return row

    def _kind(self, row: Cells) -> str:
        change = self._changes.get(self._beats.time(row))
        return (change and change.kind) or self._beats.text(row, "kind")

    def _qrs_ms(self, row: Cells) -> float:
        return self._beats.number(row, "qrs_ms") or 0.0

    def _alike(self, row: Cells, model: Cells) -> bool:
        narrow, wide = sorted((self._qrs_ms(row), self._qrs_ms(model)))
        return comparable(self._kind(row), self._kind(model)) and (
            not narrow or wide <= _QRS_FACTOR * narrow
        )

    def _shift(self, rows: list[Cells], values: BeatValues) -> None:
        """Among like beats, those that cannot take the shift are passed over."""
        taken, refusals = [], []
        for row in rows:
            lead = self._lead(values.lead, self._beats.time(row))
            shifts = [Shift(f"{name}_s", ms, lead) for name, ms in values.shifts_ms.items()]
            if values.t_end_ms is not None:
                shifts.insert(0, Shift("t_end_s", values.t_end_ms, lead, placed=True))
            try:
                self._check(row, shifts)
                taken.append((row, shifts))
            except ConflictError as error:
                refusals.append(error)
        if not taken:
            raise refusals[0]
        if crossed := [e for e in refusals if not isinstance(e, NotFoundError)]:
            self._fitting.remarks.append(
                f"{len(crossed)} like beats were left alone: {crossed[0]}."
            )
        for row, shifts in taken:
            self._change(row).shifts += shifts

    def _lead(self, label: str | None, t_s: float) -> int | None:
        if label is None:
            return None
        label = self._fitting.label(label, "leads")
        run = self._fitting.run
        labels = run.segments[run.segment_at(t_s)]["leads"]
        if label not in labels:
            raise NotFoundError(f"the stream has no lead '{label}' at {t_s:g} s")
        return labels.index(label)

    def _check(self, row: Cells, shifts: list[Shift]) -> None:
        t_s = self._beats.time(row)
        earlier = self._changes[t_s].shifts if t_s in self._changes else []
        marks = self._marks(row, [*earlier, *shifts])
        # A T end that is placed brings a T onset and a T peak with it.
        placed = any(shift.placed for shift in (*earlier, *shifts))
        for shift in shifts:
            if shift.placed:
                self._check_place(row, shift, earlier)
            elif shift.column not in marks and not (placed and shift.column != "qrs_on_s"):
                remedy = "" if shift.column == "qrs_on_s" else "; place its T end first"
                lacking = MARKS[shift.column[:-2]]
                raise NotFoundError(f"the beat at {t_s:g} s has no {lacking}{remedy}")
        for (first, first_s), (last, last_s) in pairwise(marks.items()):
            if first_s > last_s:
                raise ConflictError(
                    f"the {MARKS[last[:-2]]} of the beat at {t_s:g} s would come before its "
                    f"{MARKS[first[:-2]]}; move it less, or move both"
                )

    def _check_place(self, row: Cells, shift: Shift, earlier: list[Shift]) -> None:
        beats, t_s = self._beats, self._beats.time(row)
        has_end = "t_end_s" in self._marks(row, earlier)
        if shift.lead is None and has_end:
            raise NotFoundError(f"the beat at {t_s:g} s has a T end; move it with t_end_shift_ms")
        if shift.lead is not None and not has_end:
            raise NotFoundError(f"the beat at {t_s:g} s has no T end; place it in all leads first")
        if (onset_s := beats.number(row, "qrs_on_s")) is None:
            raise NotFoundError(
                f"the beat at {t_s:g} s is not measurable: {beats.text(row, 'reason')}"
            )
        if t_s + shift.ms / 1000 <= onset_s + (self._qrs_ms(row) + SHORTEST_T_MS) / 1000:
            raise ConflictError(f"the T end of the beat at {t_s:g} s is at its QRS; put it later")

    def _marks(self, row: Cells, shifts: list[Shift]) -> dict[str, float]:
        """The all-lead marks that the beat has, shifted."""
        found = {c: self._beats.number(row, c) for c in MARK_COLUMNS}
        shifts = [shift for shift in shifts if shift.lead is None]
        if found["t_end_s"] is None and (first := next((s for s in shifts if s.placed), None)):
            found["t_end_s"] = self._beats.time(row) + first.ms / 1000
        return {
            column: t_s + sum(s.ms for s in shifts if s.column == column and not s.placed) / 1000
            for column, t_s in found.items()
            if t_s is not None
        }
