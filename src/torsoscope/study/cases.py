"""Organized and disorganized cases to calibrate on, from a labelled table or from runs."""

import contextlib
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from statistics import mode

import numpy as np

from torsoscope.core.arrays import Floats, Ints, Mask
from torsoscope.core.errors import InputError
from torsoscope.core.marker import Marker
from torsoscope.core.thresholds import SEPARATOR
from torsoscope.engine.episodes.given_thresholds import same_leads
from torsoscope.markers.catalogue import all_markers
from torsoscope.report.wording import counted
from torsoscope.runs.reader import Run
from torsoscope.sources.text.table import Table, read_table
from torsoscope.study.cohort import (
    SHEET_COLUMNS,
    Cohort,
    Spellings,
    cohort_of_folders,
    cohort_of_sheet,
)
from torsoscope.study.episodes import PORTIONS, StudyEpisode, episodes_of, measured, notes_on

INTRACARDIAC = "intracardiac_cycle_length_ms"
_DISORGANIZED = {"organized": False, "organised": False, "disorganized": True, "disorganised": True}


@dataclass(frozen=True)
class MadeOn:
    """What the cases were recorded from, as a threshold keeps it; empty if that is unknown."""

    preset: str = ""
    leads: str = ""
    caution: str = ""

    @classmethod
    def of(cls, runs: Sequence[Run]) -> "MadeOn":
        presets = sorted({run.info.get("settings", {}).get("preset", "human") for run in runs})
        lead_sets = [tuple(run.info.get("leads", ())) for run in runs]
        usual = mode(lead_sets)
        mixed = ["species"] * (len(presets) > 1)
        mixed += ["lead sets"] * any(not same_leads(usual, leads) for leads in lead_sets)
        caution = f"from runs of different {' and '.join(mixed)}" if mixed else ""
        return cls(SEPARATOR.join(presets), SEPARATOR.join(usual), caution)


@dataclass(frozen=True)
class Cases:
    """Each array has one entry per case."""

    markers: list[Marker]
    # By marker column; NaN is missing.
    values: dict[str, Floats]
    disorganized: Mask
    # Numbered from 0.
    subjects: Ints
    source: str
    notes: list[str]
    made_on: MadeOn = field(default_factory=MadeOn)


def read_cases(
    paths: Sequence[Path],
    *,
    shortened: bool = False,
    shocked: bool = False,
    like: Path | None = None,
) -> Cases:
    """`paths` are run folders, or one labelled table, or one sheet of runs.

    `like` is a run with the lead set and species that a labelled table's values come from.
    """
    cases = _read(paths, shortened, shocked)
    if like and cases.made_on.preset:
        raise InputError("runs name their own lead set and species; drop --like")
    if like:
        return replace(cases, made_on=MadeOn.of([Run(like)]))
    if not cases.made_on.preset:
        cases.notes.append(
            "A table names no lead set or species, so nothing can warn of another; "
            "name a run of the same rig with --like."
        )
    return cases


def _read(paths: Sequence[Path], shortened: bool, shocked: bool) -> Cases:
    if absent := [path for path in paths if not path.exists()]:
        raise InputError(f"there is no {absent[0]}; check the name")
    if all(path.is_dir() for path in paths):
        return _from_runs(cohort_of_folders(paths), "", shortened, shocked)
    if len(paths) > 1:
        raise InputError("a table cannot be combined with more; give one table, or run folders")
    table = _labels_or_sheet(paths[0])
    if "label" not in table.header:
        return _from_runs(cohort_of_sheet(table), f" in {table.path.name}", shortened, shocked)
    if shortened or shocked:
        raise InputError("a labelled table has no episodes to choose; drop --shortened, --shocked")
    return _from_labels(table)


def _labels_or_sheet(path: Path) -> Table:
    for required in (("label",), SHEET_COLUMNS):
        with contextlib.suppress(InputError):
            return read_table(path, required)
    read_table(path)  # a fault of the file itself comes first
    raise InputError(
        f"{path.name} has neither a label column nor subject and folder columns. "
        "Add a label (organized or disorganized) to each row, or list runs."
    )


def _from_labels(table: Table) -> Cases:
    known = {marker.column: marker for marker in all_markers()}
    markers = [known[column] for column in table.header if column in known]
    if not markers:
        raise InputError(
            f"{table.path.name} has no marker column. Name them as in windows.csv: "
            f"{', '.join(m.column for m in all_markers() if m.table == 'window')}."
        )
    rows = [row for row in table.rows if row["label"]]
    by_subject = "subject" in table.header
    for row in rows:
        if row["label"].casefold() not in _DISORGANIZED:
            raise table.error(row, f"{row['label']!r} is no label. Use organized or disorganized.")
        if by_subject and not row["subject"]:
            raise table.error(row, "the subject is empty. Fill it in.")
    notes = list(table.notes)
    if unlabelled := len(table.rows) - len(rows):
        notes.append(f"Left out for want of a label: {counted(unlabelled, 'row')}.")
    if others := [c for c in table.header if c not in (*known, "label", "subject")]:
        notes.append(f"Passed over, being no marker's column: {', '.join(others)}.")
    if not by_subject:
        notes.append(
            "With no subject column, each row is taken for another subject. "
            "If some share one, the intervals are too narrow."
        )
    spelling = Spellings()
    return Cases(
        markers,
        {m.column: _floats([table.number(row, m.column) for row in rows]) for m in markers},
        np.array([_DISORGANIZED[row["label"].casefold()] for row in rows], dtype=np.bool_),
        _numbered([spelling(row["subject"]) if by_subject else str(row.line) for row in rows]),
        table.path.name,
        notes,
    )


def _from_runs(cohort: Cohort, where: str, shortened: bool, shocked: bool) -> Cases:
    every = episodes_of(cohort)
    episodes = [episode for episode in every if episode.compared]
    notes = [*cohort.notes, *notes_on(every)]
    if not episodes:
        raise InputError(
            f"none of the {counted(len(every), 'VF episode')} in these runs has a start and an "
            "end of 4 s each; add runs with longer episodes"
        )
    if shortened:
        episodes = _shortened(episodes, notes)
    stopped = sum(episode.termination == "self-terminated" for episode in episodes)
    if shocked:
        before, episodes = len(episodes), [e for e in episodes if e.termination == "shocked"]
        if len(episodes) < before:
            notes.append(f"Left out as not shocked: {counted(before - len(episodes), 'episode')}.")
    elif stopped and not shortened:
        notes.append(
            f"{counted(stopped, 'episode')} stopped unaided, and may never have disorganized; "
            "--shocked or --shortened leaves such out."
        )
    if not episodes:
        raise InputError("no episode is left; drop --shortened or --shocked, or add runs")
    markers = measured(cohort.markers("window"), episodes)
    if shortened:  # it chose the cases, so it would separate them by construction
        markers = [marker for marker in markers if marker.column != INTRACARDIAC]
    if n_corrections := cohort.n_corrections:
        where += f", with {counted(n_corrections, 'correction')}"
    portions = [(episode, portion) for episode in episodes for portion in PORTIONS]
    kind = "simulated episode" if cohort.simulated else "episode"
    return Cases(
        markers,
        {m.column: _floats([e.value(p, m.column) for e, p in portions]) for m in markers},
        np.array([portion == "end" for _, portion in portions]),
        _numbered([episode.member.subject for episode, _ in portions]),
        f"start and end of {counted(len(episodes), kind)}{where}",
        notes,
        MadeOn.of([episode.member.run for episode in episodes]),
    )


def _shortened(episodes: list[StudyEpisode], notes: list[str]) -> list[StudyEpisode]:
    changes = [
        (episode, end - start)
        for episode in episodes
        if (start := episode.value("start", INTRACARDIAC)) is not None
        and (end := episode.value("end", INTRACARDIAC)) is not None
    ]
    if not changes:
        raise InputError(
            "no episode has an intracardiac cycle length; "
            "name sock or catheter channels in the montage, or drop --shortened"
        )
    kept = [episode for episode, change_ms in changes if change_ms < 0]
    notes.append(
        f"The intracardiac cycle length shortened in {len(kept)} of the "
        f"{counted(len(changes), 'episode')} that had one; {len(episodes) - len(changes)} had none."
    )
    return kept


def _floats(values: list[float | None]) -> Floats:
    """None becomes NaN."""
    return np.array(values, dtype=np.float64)


def _numbered(subjects: list[str]) -> Ints:
    numbers: dict[str, int] = {}
    return np.array([numbers.setdefault(s, len(numbers)) for s in subjects], dtype=np.int64)
