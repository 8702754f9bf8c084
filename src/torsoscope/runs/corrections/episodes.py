"""Corrects episodes of VF and of sustained VT, and the windows and beats that they cover."""

from dataclasses import dataclass, field
from functools import partial
from typing import NamedTuple

from torsoscope.core.results import Tachycardia
from torsoscope.engine.episodes.course import INDUCTION_S
from torsoscope.runs.corrections.entries import EpisodeValues
from torsoscope.runs.corrections.episode_values import cycle_ms, derive
from torsoscope.runs.corrections.fitting import ConflictError, Fitting, NotFoundError
from torsoscope.runs.corrections.merging import NUMBER_COLUMNS, end_of
from torsoscope.runs.corrections.text_table import Cells, Table, Tables, mark


class _Kind(NamedTuple):
    table: str
    # Of its windows.
    rhythm: str
    name: str


_KINDS = {
    "episode": _Kind("episodes", "vf", "VF episode"),
    "tachycardia": _Kind("tachycardias", "vt", "sustained VT"),
}
_CHOSEN = ("initiation", "termination", "morphology")
# A time that is rounded for display still names its episode.
_EDGE_S = 0.1
# An end this close to a shock, or to where the signal stops, is due to that.
_AT_THE_END_S = 0.5
# The windows go on calling a rhythm for up to this long after its end.
_LAG_S = 5.0
# A beat is reported this long after its QRS, so VF also hides one just before its onset.
_REPORTED_S = 0.5


@dataclass(eq=False)
class Course:
    kind: str
    row: Cells
    onset_s: float
    end_s: float
    # Its bounds before the corrections; None if it is added.
    found: tuple[float, float] | None
    rejected: bool = False
    # What the entries have set, besides the bounds.
    chosen: dict[str, str] = field(default_factory=dict)

    @property
    def moved(self) -> bool:
        return self.rejected or self.found != (self.onset_s, self.end_s)


class Episodes:
    def __init__(self, fitting: Fitting, tables: Tables) -> None:
        self._fitting, self._tables = fitting, tables
        self.courses: list[Course] = []
        for kind, (name, _, _) in _KINDS.items():
            for row in tables[name].rows:
                bounds = tables[name].time(row), min(end_of(tables[name], row), fitting.end_s)
                self.courses.append(Course(kind, row, *bounds, found=bounds))
        fitting.each("episode", partial(self._take, "episode"))
        self._give_way_to_vf()
        fitting.each("tachycardia", partial(self._take, "tachycardia"))
        for course in self.courses:
            if course.moved and course.found:
                self._free_windows(course)
        for course in self.courses:
            self._enter(course)
        for name, _, _ in _KINDS.values():
            tables[name].rows.sort(key=tables[name].time)

    def table(self, course: Course) -> Table:
        return self._tables[_KINDS[course.kind].table]

    def beating_s(self) -> tuple[tuple[float, float], ...]:
        """The spans that were taken for VF, and are said to have had beats."""
        spans = []
        for course in self.courses:
            beating = course.chosen.get("rhythm") in ("beats", "vt")
            if course.kind == "episode" and course.found and beating:
                onset_s, end_s = course.found
                kept = (end_s, end_s) if course.rejected else (course.onset_s, course.end_s)
                if onset_s < kept[0]:
                    spans.append((onset_s - _REPORTED_S, min(kept[0], end_s)))
                if course.rejected or kept[1] < end_s:
                    spans.append((max(kept[1], onset_s), end_s + _LAG_S))
        return tuple(sorted(spans))

    def drop_beats(self, beats: Table) -> list[Cells]:
        """What the detector found during VF were no beats."""
        inside = [
            row
            for course in self._standing("episode")
            if course.moved
            for row in beats.between(course.onset_s, course.end_s)
        ]
        beats.drop(inside)
        return inside

    def _standing(self, *kinds: str) -> list[Course]:
        return [c for c in self.courses if c.kind in kinds and not c.rejected]

    def _take(self, kind: str, values: EpisodeValues) -> None:
        course = None if values.at_s is None else self._at(kind, values.at_s, values.reject)
        onset_s, end_s = (course.onset_s, course.end_s) if course else (0.0, 0.0)
        if values.onset_s is not None:
            onset_s = round(self._fitting.inside("onset_s", values.onset_s), 6)
        if values.end_s is not None:
            end_s = round(self._fitting.inside("end_s", values.end_s), 6)
        moves = (values.onset_s, values.end_s) != (None, None)
        if not values.reject and (not course or course.rejected or moves):
            self._check(kind, course, onset_s, end_s)
        course = course or self._add(kind, onset_s)
        course.onset_s, course.end_s = onset_s, end_s
        course.rejected = bool(values.reject)
        course.chosen |= {k: v for k in (*_CHOSEN, "rhythm") if (v := getattr(values, k))}
        mark(course.row, kind)

    def _at(self, kind: str, t_s: float, reject: bool | None) -> Course:
        """By its bounds as corrected so far, or else as they were found."""
        among = [c for c in self.courses if c.kind == kind and c.rejected == (reject is False)]
        among += self._standing(kind)
        for edge_s in (0.0, _EDGE_S):
            places = [(c, (c.onset_s, c.end_s)) for c in among] + [(c, c.found) for c in among]
            for course, bounds in places:
                if bounds and bounds[0] - edge_s <= t_s <= bounds[1] + edge_s:
                    return course
        raise NotFoundError(f"there is no {_KINDS[kind].name} at {t_s:g} s")

    def _check(self, kind: str, course: Course | None, onset_s: float, end_s: float) -> None:
        if end_s <= onset_s:
            raise ConflictError(
                f"it would end at {end_s:g} s, not after its onset at {onset_s:g} s; "
                "give both onset_s and end_s"
            )
        for other in self._standing(kind, "episode"):
            if other is not course and other.onset_s < end_s and onset_s < other.end_s:
                raise ConflictError(
                    f"it would overlap the {_KINDS[other.kind].name} from {other.onset_s:g} to "
                    f"{other.end_s:g} s; move or reject that one first"
                )

    def _add(self, kind: str, onset_s: float) -> Course:
        table = self._tables[_KINDS[kind].table]
        if not table.columns:  # a run from before there was such a table
            table.ensure(*Tachycardia.__struct_fields__)
        column = NUMBER_COLUMNS[table.name]
        new = {column: table.next_number(column), "onset_s": onset_s, "detected_s": onset_s}
        row = table.add(new | {"initiation": "unknown", "termination": "unknown"}, kind)
        self.courses.append(Course(kind, row, onset_s, onset_s, found=None))
        return self.courses[-1]

    def _give_way_to_vf(self) -> None:
        for vf in (course for course in self.courses if course.kind == "episode" and course.moved):
            for vt in self._standing("tachycardia"):
                if vf.found and vf.found[0] == vt.end_s:  # it had degenerated into that VF
                    if vf.rejected:
                        vt.chosen["termination"] = "unknown"
                    elif vt.onset_s < vf.onset_s < vf.found[1]:
                        vt.end_s = vf.onset_s
                if vf.rejected:
                    continue
                if vt.onset_s < vf.onset_s < vt.end_s:
                    vt.end_s = vf.onset_s
                elif vf.onset_s <= vt.onset_s < vf.end_s:
                    vt.onset_s, vt.rejected = vf.end_s, vt.end_s <= vf.end_s

    def _free_windows(self, course: Course) -> None:
        assert course.found
        windows, rhythm = self._tables["windows"], _KINDS[course.kind].rhythm
        onset_s, end_s = course.found
        next_s = min(
            (c.onset_s for c in self.courses if c.onset_s >= end_s), default=end_s + _LAG_S
        )
        freed = {"rhythm": course.chosen.get("rhythm", "unknown")}
        for row in windows.between(onset_s, min(end_s + _LAG_S, next_s)):
            t_s = windows.time(row)
            if windows.cell(row, "rhythm") != rhythm:
                if t_s > end_s:
                    break
            elif course.rejected or not course.onset_s < t_s <= course.end_s:
                windows.put(row, freed | {"organization": "", "morphology": ""}, course.kind)

    def _enter(self, course: Course) -> None:
        table, windows, by = self.table(course), self._tables["windows"], course.kind
        if course.rejected:
            table.drop([course.row])
            return
        if not (course.moved or course.chosen):
            return
        inside = [
            row
            for row in windows.between(course.onset_s + 1e-6, course.end_s)
            if windows.cell(row, "rhythm") != "artifact"
        ]
        if course.moved:
            called = {"rhythm": _KINDS[by].rhythm} | (
                {"heart_rate_bpm": None} if by == "episode" else {}
            )
            for row in inside:
                windows.put(row, called, by)
            detected_s = table.number(course.row, "detected_s") if course.found else None
            bounds = {
                "onset_s": course.onset_s,
                "detected_s": min(max(detected_s or 0.0, course.onset_s), course.end_s),
                "end_s": course.end_s,
            }
            table.put(course.row, bounds | self._causes(course), by)
        chosen = {column: course.chosen[column] for column in _CHOSEN if column in course.chosen}
        table.ensure(*chosen)
        table.put(course.row, chosen, by)
        if course.moved:
            derive(self._fitting.run, self._tables, table, course.row, by)
            table.put(course.row, chosen, by)
        if by == "tachycardia":
            table.put(course.row, {"cycle_ms": cycle_ms(self._tables, course.row)}, by)
        for row in inside if "morphology" in chosen else ():
            windows.put(row, {"morphology": chosen["morphology"]}, by)

    def _causes(self, course: Course) -> dict[str, str]:
        """What the events say of a new onset or end; where they are silent, nothing."""
        events = self._tables["events"]

        def happened(kinds: tuple[str, ...], t_s: float, before_s: float, after_s: float) -> bool:
            rows = (row for row in events.rows if events.cell(row, "kind") in kinds)
            return any(-before_s <= events.time(row) - t_s <= after_s for row in rows)

        causes = {}
        onset_s, end_s = course.found or (None, None)
        if course.onset_s != onset_s and happened(
            ("stimulus", "shock"), course.onset_s, INDUCTION_S, _EDGE_S
        ):
            causes["initiation"] = "induced"
        if course.end_s == end_s:
            return causes
        near = course.end_s, _AT_THE_END_S, _AT_THE_END_S
        if course.kind == "tachycardia" and any(
            abs(vf.onset_s - course.end_s) <= _AT_THE_END_S for vf in self._standing("episode")
        ):
            causes["termination"] = "vf"
        elif happened(("shock",), *near):
            causes["termination"] = "shocked"
        elif happened(("gap",), *near) or self._fitting.end_s - course.end_s <= _AT_THE_END_S:
            causes["termination"] = "interrupted"
        elif self.table(course).text(course.row, "termination") in ("interrupted", "vf", ""):
            causes["termination"] = "unknown"
        return causes
