"""Makes a run's tables from its automatic tables and its corrections, all of them or none."""

import os
import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import msgspec

from torsoscope.core.errors import InputError
from torsoscope.runs import transaction
from torsoscope.runs.corrections import lead_rows
from torsoscope.runs.corrections.attempts import correct_attempts
from torsoscope.runs.corrections.baselines import ANGLE
from torsoscope.runs.corrections.beats import BeatChanges
from torsoscope.runs.corrections.cache import cache_folder, digest
from torsoscope.runs.corrections.entries import Entry
from torsoscope.runs.corrections.episodes import Episodes
from torsoscope.runs.corrections.events import Events
from torsoscope.runs.corrections.file import NAME, read_entries
from torsoscope.runs.corrections.fitting import Fitting
from torsoscope.runs.corrections.stages import Progress, Stages
from torsoscope.runs.corrections.state import (
    APPLIED,
    AUTOMATIC,
    Applied,
    Status,
    digest_of,
    read_applied,
    read_history,
    status,
)
from torsoscope.runs.corrections.summaries import Summaries
from torsoscope.runs.corrections.text_table import CORRECTED, Table, Tables
from torsoscope.runs.corrections.wording import in_words
from torsoscope.runs.files import REPORT
from torsoscope.runs.layout import TIME_COLUMNS
from torsoscope.runs.reader import Run

_FILES = (*(f"{name}.csv" for name in TIME_COLUMNS), lead_rows.FILE, REPORT)


def apply(
    folder: Path | str, progress: Progress | None = None, recording: Path | None = None
) -> Status:
    """Bring the tables in line with corrections.toml. A faulty file raises, and changes nothing."""
    apply_entries(Run(folder).folder, progress, recording)
    return status(folder)


def apply_entries(
    folder: Path, progress: Progress | None, recording: Path | None, required: str = ""
) -> None:
    """The last entry with the fingerprint `required` must fit."""
    if not (folder / NAME).exists() and not (folder / AUTOMATIC).exists():
        return
    with transaction.locked(folder, "applying"):
        run = Run(folder)
        if transaction.is_being_written(folder):
            raise InputError(
                f"{folder} is still being written; apply corrections when it has ended"
            )
        with transaction.locked(folder, "files"):
            entries, known = read_entries(folder), read_history(folder).known
        if not entries:
            _restore(folder)
            return
        needed = next((e for e in reversed(entries) if e.fingerprint == required), None)
        _correct(Fitting(run, entries, known, needed), progress, recording)
        _remember(folder, entries)


@contextmanager
def set_aside(folder: Path) -> Iterator[None]:
    """For a new analysis to open its tables in: nothing of the old one stays, but the entries."""
    if not (folder / AUTOMATIC).exists() and not (folder / transaction.WORK_FOLDER).exists():
        yield
        return
    with transaction.locked(folder, "applying"):
        transaction.recover(folder)
        _restore(folder)
        shutil.rmtree(cache_folder(folder), ignore_errors=True)
        yield


def _correct(fitting: Fitting, progress: Progress | None, recording: Path | None) -> None:
    folder = fitting.run.folder
    source = folder / AUTOMATIC if (folder / AUTOMATIC).exists() else folder
    _check_automatic(source, folder)
    if "end_s" not in fitting.run.info:
        fitting.end_s = max(Table.read(source, "windows").times(), default=fitting.start_s)

    stages = Stages(fitting, source, recording, progress)
    stages.exclude_leads()
    tables = {name: stages.table(name) for name in TIME_COLUMNS}
    events = Events(fitting, tables)
    episodes = Episodes(fitting, tables)
    correct_attempts(fitting, tables, episodes, events)
    stages.find_beats(episodes.beating_s(), events.automatic_baselines_s)
    if stages.amendments.beating_s:
        tables["beats"] = stages.table("beats")
    beats = BeatChanges(fitting, tables["beats"])

    n_stages = len(stages.names)
    unmeasured_s = stages.move_baselines(
        tables["beats"], events.automatic_baselines_s, events.baselines_s
    )
    stages.change_beats(tables["beats"], beats.changes, events.baselines_s)
    if len(stages.names) > n_stages or beats.changes:  # `beats` needs its own to stay as it is
        tables["beats"] = stages.table("beats")
    table = tables["beats"]
    beats.enter(table)
    for row in table.between(unmeasured_s, fitting.end_s):
        table.put(row, {ANGLE: None}, "baseline")
    rejected = [table.nearest(change.t_s, 0) for change in beats.changes if change.reject]
    edits: dict[str, lead_rows.Edit] = {row[0]: lead_rows.reject for row in rejected if row}
    edits |= {row[0]: lead_rows.drop for row in episodes.drop_beats(table)}
    Summaries(fitting, tables, stages.automatic_beats, events).follow()

    _commit(fitting, stages, tables, edits)
    stages.cache.tidy()


def _check_automatic(source: Path, folder: Path) -> None:
    for name in ("windows.csv", "beats.csv", "events.csv"):
        try:
            with (source / name).open("rb") as file:
                corrected = file.readline().rstrip().endswith(CORRECTED.encode())
        except FileNotFoundError as error:
            raise InputError(f"{source / name} is missing; restore it, or analyse again") from error
        if corrected:
            raise InputError(
                f"{folder} has lost its uncorrected tables; restore {AUTOMATIC}/, or analyse again"
            )


def _commit(
    fitting: Fitting, stages: Stages, tables: Tables, edits: dict[str, lead_rows.Edit]
) -> None:
    folder = fitting.run.folder
    staged = transaction.fresh_staging(folder)
    (staged / AUTOMATIC).mkdir()
    if not (folder / AUTOMATIC).exists():
        _copy(folder, staged / AUTOMATIC)
    held = [in_words(e) for e in fitting.entries if (e.kind, e.index) not in fitting.misfits]
    if held:
        for table in tables.values():
            table.write(staged)
        if (holder := stages.holder(lead_rows.FILE)).joinpath(lead_rows.FILE).exists():
            lead_rows.rewrite(holder, staged, edits)
    else:
        _copy(stages.automatic, staged)
    entries = digest_of(fitting.entries)
    applied = Applied(
        entries=entries,
        revision=digest(entries, stages.names, fitting.run.info.get("created")),
        held=held,
        misfits={f"{kind} {index}": why for (kind, index), why in fitting.misfits.items()},
        remarks=fitting.remarks,
        amendments=stages.amendments,
    )
    (staged / APPLIED).write_bytes(msgspec.json.encode(applied))
    stale = [name for name in _FILES if not (staged / name).exists()]
    if applied.revision == read_applied(folder).revision:
        stale = [name for name in stale if name != REPORT]
    transaction.commit(folder, stale)


def _restore(folder: Path) -> None:
    if (folder / AUTOMATIC).exists():
        _check_automatic(folder / AUTOMATIC, folder)
        staged = transaction.fresh_staging(folder)
        _copy(folder / AUTOMATIC, staged)
        stale = [name for name in _FILES if not (staged / name).exists()]
        transaction.commit(folder, [*stale, AUTOMATIC])


def _copy(source: Path, target: Path) -> None:
    """By a second name where the disk allows it: the first is about to be replaced."""
    for name in _FILES:
        if (source / name).exists():
            try:
                os.link(source / name, target / name)
            except OSError:
                shutil.copyfile(source / name, target / name)


def _remember(folder: Path, entries: list[Entry]) -> None:
    with transaction.locked(folder, "files"):
        history = read_history(folder)
        if new := {entry.fingerprint for entry in entries} - history.known:
            history.known |= new
            history.write(folder)
