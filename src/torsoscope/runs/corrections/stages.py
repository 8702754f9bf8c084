"""The corrections that need the signal, in stages: leads, hidden beats, the baseline's beat, beats.

Each stage is a cached folder of the tables that it changes, so a correction redoes no earlier one.
"""

import math
from collections.abc import Callable, Collection
from functools import cached_property, partial
from pathlib import Path
from typing import NamedTuple

from msgspec.structs import replace

from torsoscope.core.analysis import Analysis
from torsoscope.core.errors import InputError
from torsoscope.core.stream import Recording
from torsoscope.runs.corrections import events, lead_rows
from torsoscope.runs.corrections.amending import SAME_BEAT_S, Amendments, BeatChange, LeadSpan
from torsoscope.runs.corrections.baselines import ANGLE
from torsoscope.runs.corrections.cache import Cache
from torsoscope.runs.corrections.entries import BeatValues, LeadValues
from torsoscope.runs.corrections.fitting import Fitting
from torsoscope.runs.corrections.merging import Merger
from torsoscope.runs.corrections.spans import Span, Spans
from torsoscope.runs.corrections.text_table import Table
from torsoscope.runs.layout import TIME_COLUMNS

# Hears the share done, from 0 to 1.
Progress = Callable[[float], None]
# A mark moved in fewer neighbouring beats does not move the median that bounds the V-index's fit.
_BEATS_OF_A_MEDIAN = 10
_EPISODES = ("episodes", "tachycardias")


class _NoSignalError(InputError):
    pass


class _Job(NamedTuple):
    span: Span
    # None: the tables themselves stand for it.
    plain: Amendments | None
    amended: Amendments


class Stages:
    def __init__(
        self, fitting: Fitting, automatic: Path, recording: Path | None, progress: Progress | None
    ) -> None:
        self._fitting, self._file, self._progress = fitting, recording, progress
        self.cache = Cache(fitting.run)
        self.automatic = automatic
        # The one table that is needed both as it was and as it becomes.
        self.automatic_beats = Table.read(automatic, "beats")
        self._folders = [automatic]
        self._per_lead = (automatic / lead_rows.FILE).exists()
        self._done_s = self._total_s = 0.0
        self.amendments = Amendments()

    @property
    def names(self) -> list[str]:
        return [folder.name for folder in self._folders[1:]]

    def holder(self, file: str) -> Path:
        """The folder of the last stage that has the file."""
        return next((f for f in reversed(self._folders) if (f / file).exists()), self.automatic)

    def table(self, name: str) -> Table:
        folder = self.holder(f"{name}.csv")
        if (folder, name) == (self.automatic, "beats"):
            return self.automatic_beats.copy()
        return Table.read(folder, name)

    def exclude_leads(self) -> None:
        fitting, excluded = self._fitting, []

        def take(values: LeadValues) -> None:
            label = fitting.label(values.label, "leads", "invasive_leads")
            from_s, to_s = fitting.span(values.from_s, values.to_s)
            invasive = label not in fitting.labels("leads")
            # The last samples lie a little after the run's end as run.json rounds it.
            to_s += to_s == fitting.end_s
            excluded.append(LeadSpan(label, from_s, to_s, values.exclude, invasive))

        fitting.each("lead", take)
        if not excluded:
            return
        own_s = events.baselines_s(self.table("events"))
        self.amendments = Amendments(tuple(excluded))
        spans = Spans(fitting, self.table("beats"), own_s).of_leads(
            ((lead.from_s, lead.to_s) for lead in excluded), *map(self.table, _EPISODES)
        )
        whole = any(x.from_s == fitting.start_s and x.to_s > fitting.end_s for x in excluded)
        # Tables of a version that kept no `analysis` differ from a new analysis anyway.
        whole = whole and "analysis" in fitting.run.info
        plain = Amendments(baselines_s=own_s)
        amended = replace(plain, leads=tuple(excluded))
        jobs = [_Job(span, None if whole else plain, amended) for span in spans]
        try:
            self._stage("lead", jobs, [name for name in TIME_COLUMNS if name != "phases"])
        except _NoSignalError as error:
            cause = f"excluding a lead needs the signal, but {error}"
            raise fitting.fault(fitting.fitted("lead")[0], cause) from error

    def find_beats(
        self, beating_s: tuple[tuple[float, float], ...], baselines_s: tuple[float, ...]
    ) -> None:
        """No beat is looked for during VF, so a false episode has hidden them."""
        if not beating_s:
            return
        plain = replace(self.amendments, baselines_s=baselines_s)
        spans = Spans(self._fitting, self.table("beats"), baselines_s).of_found_beats(beating_s)
        jobs = [_Job(span, plain, replace(plain, beating_s=beating_s)) for span in spans]
        try:
            self._stage("episode", jobs, ["beats"])
            self.amendments = replace(self.amendments, beating_s=beating_s)
        except _NoSignalError as error:
            self._fitting.remarks.append(
                f"The beats from {beating_s[0][0]:g} s on that were taken for VF are missing: "
                f"finding them needs the signal, but {error}."
            )

    def move_baselines(
        self, beats: Table, was_s: tuple[float, ...], now_s: tuple[float, ...]
    ) -> float:
        """Measures θPT against the new baseline's beat. Returns from when on it could not."""
        if was_s == now_s:
            return math.inf
        self.amendments = replace(self.amendments, baselines_s=now_s)
        from_s = min(set(was_s) ^ set(now_s), default=math.inf)
        if not any(beats.cell(row, ANGLE) for row in beats.rows) or from_s == math.inf:
            return math.inf
        spans = Spans(self._fitting, beats, now_s).of_angles(from_s)
        try:
            self._stage(
                "baseline", [_Job(s, None, self.amendments) for s in spans], ["beats"], [ANGLE]
            )
        except _NoSignalError as error:
            self._fitting.remarks.append(
                f"θPT is left empty from {from_s:g} s on: it needs the new baseline's beat, "
                f"but {error}."
            )
            return from_s
        return math.inf

    def change_beats(
        self, beats: Table, changes: tuple[BeatChange, ...], baselines_s: tuple[float, ...]
    ) -> None:
        if not changes:
            return
        fitting, plain = self._fitting, replace(self.amendments, baselines_s=baselines_s)
        self.amendments = replace(self.amendments, beats=changes)
        many = {
            change.t_s
            for first, last in zip(changes, changes[_BEATS_OF_A_MEDIAN - 1 :], strict=False)
            if len(beats.between(first.t_s, last.t_s)) <= 2 * _BEATS_OF_A_MEDIAN
            for change in (first, last)
        }
        spans = Spans(fitting, beats, baselines_s).of_beats(
            (c.t_s, c.reject or c.kind is not None or c.t_s in many) for c in changes
        )
        try:
            self._stage(
                "beat", [_Job(s, plain, replace(plain, beats=changes)) for s in spans], ["beats"]
            )
        except _NoSignalError as error:
            for entry in fitting.fitted("beat"):
                if isinstance(entry.values, BeatValues) and entry.values.moves_marks:
                    cause = f"moving a mark needs the signal, but {error}"
                    raise fitting.fault(entry, cause) from error
            fitting.remarks.append(
                "The markers that span several beats still count the corrected beats as they "
                f"were: that needs the signal, but {error}."
            )

    @cached_property
    def _signal(self) -> tuple[Recording, Analysis]:
        from torsoscope.runs.recording import open_signal  # loads every file reader

        try:
            return open_signal(self._fitting.run, self._file)
        except InputError as error:
            raise _NoSignalError(str(error)) from error

    def _stage(
        self, by: str, jobs: list[_Job], names: list[str], only: Collection[str] = ()
    ) -> None:
        jobs = [
            _Job(j.span, j.plain and _cut(j.plain, j.span), _cut(j.amended, j.span)) for j in jobs
        ]
        analyses = {
            self.cache.place(job.span, amended): (job.span, amended)
            for job in jobs
            for amended in (job.plain, job.amended)
            if amended is not None
        }

        def make(folder: Path) -> None:
            missing = {path: work for path, work in analyses.items() if not path.exists()}
            self._total_s += sum(span.stop_s - span.start_s for span, _ in missing.values())
            for path, (span, amended) in missing.items():
                self.cache.fill(path, partial(self._analyse, span, amended))
            self._merge(folder, by, jobs, names, only)

        self._folders.append(self.cache.fill(self.cache.place(self.names, by, jobs), make))

    def _analyse(self, span: Span, amended: Amendments, folder: Path) -> None:
        signal = self._signal
        from torsoscope.runs.corrections.reanalysis import analyse_span  # loads numba

        analyse_span(folder, signal, span, amended, self._per_lead, self._advance)

    def _advance(self, seconds: float) -> None:
        self._done_s += seconds
        if self._progress:
            self._progress(min(1.0, self._done_s / self._total_s))

    def _merge(
        self, folder: Path, by: str, jobs: list[_Job], names: list[str], only: Collection[str]
    ) -> None:
        edits: dict[str, lead_rows.Edit] = {}
        for name in names:
            table = self.table(name)
            for span, plain, amended in jobs if table.columns else ():
                old = None if plain is None else self.cache.place(span, plain)
                new = self.cache.place(span, amended)
                merger = Merger(
                    table, Table.read(old, name) if old else None, Table.read(new, name), by, only
                )
                to_s = max(span.to_s, span.beats_to_s) if name == "beats" else span.to_s
                matches = merger.merge(span.from_s, to_s)
                if name == "beats" and self._per_lead and not only:
                    analysed = lead_rows.Analysed(old) if old else None, lead_rows.Analysed(new)
                    edits |= {m.row[0]: lead_rows.merging(m, *analysed, by) for m in matches}
            table.write(folder)
        if edits:
            lead_rows.rewrite(self.holder(lead_rows.FILE), folder, edits)


def _cut(amended: Amendments, span: Span) -> Amendments:
    """Without what cannot reach the span, so that it stays cached when that changes."""
    first_s = min(span.start_s, span.reference_s or math.inf) - SAME_BEAT_S
    return Amendments(
        tuple(x for x in amended.leads if x.from_s <= span.stop_s and x.to_s >= first_s),
        tuple(t_s for t_s in amended.baselines_s or () if first_s <= t_s <= span.stop_s),
        tuple(c for c in amended.beats if span.from_s - SAME_BEAT_S <= c.t_s <= span.stop_s),
        tuple((a, b) for a, b in amended.beating_s if a <= span.stop_s and b >= first_s),
    )
