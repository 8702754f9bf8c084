"""Runs a recording through the engine at full speed."""

import shutil
from collections.abc import Callable, Iterator
from contextlib import suppress
from numbers import Real
from pathlib import Path
from typing import Unpack

from threadpoolctl import threadpool_limits

from torsoscope.core.analysis import Analysis
from torsoscope.core.errors import InputError, as_path
from torsoscope.core.results import Result, Row
from torsoscope.core.stream import Recording, described
from torsoscope.engine.engine import Engine
from torsoscope.runs import corrections
from torsoscope.runs.arguments import Input, Options, prepare
from torsoscope.runs.files import REPORT
from torsoscope.runs.layout import table_columns
from torsoscope.runs.reader import Run
from torsoscope.runs.recording import recording_entry
from torsoscope.runs.rows import RowSorter
from torsoscope.runs.tables import Tables
from torsoscope.runs.writer import RunWriter

# Hears the share done, from 0 to 1.
Progress = Callable[[float], None]


def analyze(
    recording: Input,
    analysis: Analysis | None = None,
    *,
    per_lead: bool = False,
    start_s: float = 0.0,
    end_s: float | None = None,
    **options: Unpack[Options],
) -> Tables:
    """Analyse a recording, a file or an array into tables in memory.

    `options` are those of the command: `fs`, `unit`, `stream`, `preset`, `raw`, and the paths
    `config`, `montage` and `thresholds`. An array needs `fs` and `unit`, and may have `labels`.
    """
    recording, analysis = prepare(recording, analysis, options)
    columns, sorter = table_columns(per_lead), RowSorter(per_lead)
    tables: dict[str, list[Row]] = {table: [] for table in columns}
    for result in Reading(recording, analysis, start_s, end_s).results():
        for table, row in sorter.add(result):
            tables[table].append(row)
    tables |= {table: list(rows.values()) for table, rows in sorter.revised.items()}
    filled = {
        table: [{column: row.get(column) for column in columns[table]} for row in rows]
        for table, rows in tables.items()
    }
    return Tables(filled, columns)


def analyze_into(
    folder: Path | str,
    recording: Input,
    analysis: Analysis | None = None,
    *,
    per_lead: bool = False,
    start_s: float = 0.0,
    end_s: float | None = None,
    progress: Progress | None = None,
    **options: Unpack[Options],
) -> None:
    """Analyse into a run folder, in bounded memory.

    An earlier analysis there is replaced, and its corrections are applied to the new one.
    """
    folder = as_path(folder, "a folder for the tables")
    recording, analysis = prepare(recording, analysis, options)
    reading = Reading(recording, analysis, start_s, end_s)
    _check_replaceable(folder)
    with corrections.set_aside(folder):
        _clear(folder)
        origin = recording_entry(recording, folder)
        origin["asked_s"] = float(start_s), None if end_s is None else float(end_s)
        writer = RunWriter(folder, reading.engine.analysis, per_lead, "analyze", **origin)
    complete = False
    try:
        for result in reading.results(progress):
            writer.write(result)
        complete = True
    finally:
        writer.close(complete=complete, end_s=reading.engine.t_s)
    with suppress(InputError):  # the analysis stands, and `corrections.status` says what is left
        corrections.apply(folder)


def _check_replaceable(folder: Path) -> None:
    if (folder / "run.json").exists() and Run(folder).info.get("mode") != "analyze":
        raise InputError(f"{folder} holds a live run, whose tables stay; choose another --out")


def _clear(folder: Path) -> None:
    """Remove what an earlier analysis wrote and this one might not write again."""
    if not (folder / "run.json").exists():
        return
    shutil.rmtree(folder / "episode_ecg", ignore_errors=True)
    for name in ("beat_leads.csv", REPORT):
        (folder / name).unlink(missing_ok=True)


class Reading:
    """An engine at the start of the chosen part of a recording."""

    def __init__(
        self, recording: Recording, analysis: Analysis | None, start_s: float, end_s: float | None
    ) -> None:
        if not all(isinstance(t_s, Real) for t_s in (start_s, end_s or 0)):
            raise InputError("start_s and end_s are times; give them as numbers of seconds")
        self._start_s = start_s
        self._end_s = recording.duration_s if end_s is None else min(end_s, recording.duration_s)
        if not 0 <= start_s < self._end_s:
            raise InputError(
                f"nothing lies between {start_s:g} and {self._end_s:g} s of a recording that lasts "
                f"{recording.duration_s:g} s; check --start and --end"
            )
        description, self._items = described(recording, recording.items(start_s, end_s))
        self.engine = Engine(description, analysis or recording.description.analysis, start_s)

    def results(self, progress: Progress | None = None) -> Iterator[Result]:
        # The matrices are small: more BLAS threads only get in each other's way.
        with threadpool_limits(1):
            for item in self._items:
                yield from self.engine.results(item)
                if progress:
                    progress((self.engine.t_s - self._start_s) / (self._end_s - self._start_s))
            yield from self.engine.finish()
