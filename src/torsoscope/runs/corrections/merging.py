"""Enters what a new analysis of a span has found into the run's tables.

An analysis that starts in mid-run, or another version's, differs a little from the first even where
nothing is corrected. So a span is analysed twice, `plain` and `amended`, and only their difference
is entered: a cell on which they agree stays as it is, and a mark moved by 20 ms moves by just that.
"""

from collections.abc import Collection, Iterable
from typing import NamedTuple

from torsoscope.core.cells import to_cell
from torsoscope.runs.corrections.amending import SAME_BEAT_S
from torsoscope.runs.corrections.text_table import Cells, Table, mark
from torsoscope.runs.reader import COUNT_COLUMNS, TEXT_COLUMNS

NUMBER_COLUMNS = {"beats": "beat", "episodes": "episode", "tachycardias": "tachycardia"}
# These depend on the whole run, not on the span.
_NOT_OF_THE_SIGNAL = {*NUMBER_COLUMNS.values(), "phase", "site", "lead"}
_FOUND_EVENTS = ("stimulus", "shock", "lead_bad", "lead_good")


class Match(NamedTuple):
    """A row of the run, and the same in each analysis."""

    row: Cells
    plain: Cells | None
    amended: Cells | None


class Merger:
    """Without `plain`, the analysis was of the whole run, and the run's own rows stand for it."""

    def __init__(
        self, table: Table, plain: Table | None, amended: Table, by: str, only: Collection[str] = ()
    ) -> None:
        self._table, self._plain, self._amended, self._by = table, plain, amended, by
        self._whole_rows = not only
        self._columns = [
            (column, i, amended.columns[column])
            for column, i in table.columns.items()
            if column in amended.columns
            and (column in only or not only)
            and column not in _NOT_OF_THE_SIGNAL
            and not column.startswith("change_")
        ]

    def merge(self, from_s: float, to_s: float) -> list[Match]:
        """Returns the rows that it has changed, added or dropped."""
        table, plain, amended = self._table, self._plain, self._amended
        if table.name == "events":
            self._merge_events(from_s, to_s)
            return []
        changed, dropped, seen, known = [], [], set(), set()
        for row in _within(table, from_s, to_s):
            old = row if plain is None else _same(plain, table, row)
            match = Match(row, old, _same(amended, table, row))
            known.add(id(old))
            if match.amended and id(match.amended) not in seen:
                seen.add(id(match.amended))
                if self.enter(match) or self._whole_rows:
                    changed.append(match)
            elif match.plain and self._whole_rows:
                changed.append(match._replace(amended=None))
                dropped.append(row)
        column = NUMBER_COLUMNS.get(table.name, "")
        number = table.next_number(column) if column in table.columns else 0
        table.drop(dropped)
        for new in _within(amended, from_s, to_s) if self._whole_rows else ():
            # What both analyses have and the run has not is no effect of the correction.
            old = _same(plain, amended, new) if plain else None
            if id(new) not in seen and (old is None or id(old) in known):
                row = table.add(amended.values(new) | {column: number}, self._by)
                changed.append(Match(row, None, new))
                number += 1
        return changed

    def enter(self, match: Match) -> bool:
        row, plain, amended = match
        assert amended is not None
        before = row[:-1]
        for column, own, other in self._columns:
            old = row[own] if plain is None or plain is row else plain[other]
            if old != amended[other]:
                row[own] = _moved(column, row[own], old, amended[other])
        if changed := row[:-1] != before:
            mark(row, self._by)
        return changed

    def _merge_events(self, from_s: float, to_s: float) -> None:
        def found(table: Table) -> dict[tuple[float, str, str], Cells]:
            return {
                (round(table.time(row), 2), table.cell(row, "kind"), table.cell(row, "text")): row
                for row in table.rows
                if from_s <= table.time(row) <= to_s and table.cell(row, "kind") in _FOUND_EVENTS
            }

        own, amended = found(self._table), found(self._amended)
        plain = own if self._plain is None else found(self._plain)
        self._table.drop(row for key, row in own.items() if key in plain and key not in amended)
        for key, row in amended.items():
            if key not in plain and key not in own:
                self._table.add(self._amended.values(row), self._by)


def _moved(column: str, own: str, plain: str, amended: str) -> str:
    if own == plain or column in TEXT_COLUMNS | COUNT_COLUMNS or not (own and plain and amended):
        return amended
    value = float(own) + float(amended) - float(plain)
    # A size cannot be moved below zero.
    return amended if value < 0 <= min(float(own), float(amended)) else to_cell(column, value)


def _within(table: Table, from_s: float, to_s: float) -> Iterable[Cells]:
    if "onset_s" not in table.columns:
        return table.between(from_s, to_s)
    return [row for row in table.rows if table.time(row) <= to_s and end_of(table, row) >= from_s]


def _same(among: Table, table: Table, row: Cells) -> Cells | None:
    if "onset_s" not in table.columns:
        return among.nearest(table.time(row), SAME_BEAT_S)
    return next(iter(_within(among, table.time(row), end_of(table, row))), None)


def end_of(episodes: Table, row: Cells) -> float:
    """An episode that was open when its run was killed has no end."""
    end_s = episodes.number(row, "end_s")
    return float("inf") if end_s is None else end_s
