"""Sorts results into the rows of the tables."""

import math
from collections.abc import Iterator

from torsoscope.core.leads import Leads, LeadSet
from torsoscope.core.results import (
    Attempt,
    Beat,
    Episode,
    Event,
    Phase,
    Result,
    Row,
    Segment,
    Tachycardia,
    Window,
)
from torsoscope.runs.layout import MARK_COLUMNS, REVISED_TABLES, per_lead_columns

_TABLE_OF = {Window: "windows", Beat: "beats", Event: "events", Attempt: "attempts"}
_FINAL = (Window, Beat, Event, Attempt)


class RowSorter:
    def __init__(self, per_lead: bool) -> None:
        self._per_lead = per_lead
        self._leads: Leads | None = None
        self._columns = per_lead_columns(invasive=False), per_lead_columns(invasive=True)
        # Rows that a later result replaces, by table and number.
        self.revised: dict[str, dict[int, Row]] = {table: {} for table in REVISED_TABLES}
        self.changed: set[str] = set()

    def add(self, result: Result) -> Iterator[tuple[str, Row]]:
        """Yield (table, row) for final rows, and keep the others in `revised`."""
        if isinstance(result, _FINAL):
            yield _TABLE_OF[type(result)], result.row()
            if self._per_lead and isinstance(result, Beat) and self._leads:
                yield from self._lead_rows(result, self._leads.surface, invasive=False)
                yield from self._lead_rows(result, self._leads.invasive, invasive=True)
        elif isinstance(result, Episode):
            self._revise("episodes", result.episode, result.row())
        elif isinstance(result, Tachycardia):
            self._revise("tachycardias", result.tachycardia, result.row())
        elif isinstance(result, Phase):
            self._revise("phases", result.number, result.row())
        elif isinstance(result, Segment):
            self._leads = result.leads

    def _revise(self, table: str, number: int, row: Row) -> None:
        self.revised[table][number] = row
        self.changed.add(table)

    def _lead_rows(self, beat: Beat, leads: LeadSet, invasive: bool) -> Iterator[tuple[str, Row]]:
        marks = None if invasive else beat.marks
        arrays = {column: getattr(marks, column) for column in MARK_COLUMNS} if marks else {}
        per_lead = beat.measured.per_lead
        arrays |= {c: per_lead[c] for c in self._columns[invasive] if c in per_lead}
        values = {column: array.tolist() for column, array in arrays.items()}
        for lead, label in enumerate(leads.labels):
            row: Row = {"beat": beat.beat, "lead": label}
            row |= {c: v[lead] for c, v in values.items() if math.isfinite(v[lead])}
            if marks:
                row["reason"] = marks.reasons[lead]
            elif len(row) == 2:
                row["reason"] = "not measurable"
            yield "beat_leads", row
