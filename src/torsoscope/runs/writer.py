"""Writes a run folder as the results come, so that a run that is killed keeps what it had."""

import csv
from collections.abc import Iterable
from datetime import datetime
from pathlib import Path
from types import SimpleNamespace
from typing import Any

import msgspec

from torsoscope import __version__
from torsoscope.core.analysis import Analysis
from torsoscope.core.cells import to_cell
from torsoscope.core.leads import VERDICTS
from torsoscope.core.results import Event, Result, Row, Segment, Trace
from torsoscope.markers.catalogue import all_markers
from torsoscope.runs.episode_ecg import EpisodeEcg
from torsoscope.runs.files import INFO, RunFiles
from torsoscope.runs.layout import table_columns
from torsoscope.runs.reader import FORMAT_VERSION, Ecg, episode_ecg_path
from torsoscope.runs.rows import RowSorter

# `RunWriter` flushes by itself after so much.
_FLUSH_BYTES = 250_000
# Returns the line, since its "file" does. Making a writer costs more than a row, so one is shared;
# given a list of texts, it lets no other thread in.
_csv_line = csv.writer(SimpleNamespace(write=str)).writerow


class RunContent:
    """Turns results into what `files` are to hold. Nothing here touches a disk."""

    def __init__(
        self,
        files: RunFiles,
        analysis: Analysis,
        per_lead: bool = False,
        mode: str = "live",
        **extra: Any,
    ) -> None:
        self.files = files
        self._columns = table_columns(per_lead)
        self._places = {
            table: {column: at for at, column in enumerate(columns)}
            for table, columns in self._columns.items()
        }
        self._sorter = RowSorter(per_lead)
        self._ecg = EpisodeEcg(self._add_ecg)
        for table, columns in self._columns.items():
            if table not in self._sorter.revised:
                files.append(f"{table}.csv", csv_bytes([columns]))
        self._sorter.changed.update(self._sorter.revised)
        self._info: dict[str, Any] = {
            "product": "torsoscope",
            "version": __version__,
            "format_version": FORMAT_VERSION,
            "notice": "A research tool, not a medical device.",
            "created": datetime.now().astimezone().isoformat(timespec="seconds"),
            "mode": mode,
            "complete": False,
            "settings": analysis.settings,
            "analysis": {"montage": analysis.montage, "thresholds": analysis.thresholds},
            **extra,
            "segments": [],
            "markers": all_markers(),
        }

    def write(self, result: Result) -> None:
        self._ecg.add(result)
        if isinstance(result, Trace):  # most results are, and none has a row
            return
        for table, row in self._sorter.add(result):
            self.files.append(f"{table}.csv", csv_bytes([self._cells(table, row)]))
        if isinstance(result, Segment):
            self._add_segment(result)
        elif isinstance(result, Event) and result.kind == "lead_bad":
            self._add_behaviour(*result.text.rpartition(": ")[::2])

    def revise(self) -> None:
        """Give `files` the tables whose rows have changed."""
        while self._sorter.changed:
            table = self._sorter.changed.pop()
            rows = (self._cells(table, row) for row in self._sorter.revised[table].values())
            self.files.replace(f"{table}.csv", csv_bytes([self._columns[table], *rows]))

    def describe(self, **extra: Any) -> None:
        """Add to run.json."""
        self._info |= extra
        self._write_info()

    def end(self) -> None:
        self.revise()
        self._ecg.close()

    def _cells(self, table: str, row: Row) -> list[str]:
        places = self._places[table]
        cells = [""] * len(places)
        for column, value in row.items():
            if column in places:
                cells[places[column]] = to_cell(column, value)
        return cells

    def _add_ecg(self, episode: int, ecg: Ecg) -> None:
        self.files.replace(episode_ecg_path(Path(), episode).as_posix(), ecg.as_npz())

    def _add_segment(self, segment: Segment) -> None:
        description, leads = segment.description, segment.leads
        entry = {
            "source": {
                "name": description.name,
                "origin": description.source,
                "fs": description.fs,
                "n_channels": len(description.channels),
            },
            "start_s": segment.t_s,
            "leads": leads.surface.labels,
            "invasive_leads": leads.invasive.labels,
            "reference": leads.reference,
            "ecg12": leads.ecg12 is not None,
            "notes": (*leads.notes, *leads.advice),
            "channels": msgspec.to_builtins(leads.channels),
            "thresholds": segment.thresholds,
        }
        if not self._info["segments"]:
            self._info |= entry
        electrodes = (*leads.surface.electrodes, *leads.invasive.electrodes)
        self._info["segments"].append(entry | {"electrodes": electrodes})
        self._write_info()

    def _add_behaviour(self, label: str, verdict: str) -> None:
        """The next `_write_info` stores it; events.csv has its times."""
        if verdict in VERDICTS:
            for channel in self._info["segments"][-1]["channels"]:
                if channel["label"] == label:
                    channel["behaviour"] = verdict

    def _write_info(self) -> None:
        self.files.replace(INFO, msgspec.json.format(msgspec.json.encode(self._info), indent=1))


class RunWriter:
    """Replaces any tables in `folder`; choosing a folder that is free is the caller's task.

    A file that another program holds is tried again. Any other failure raises OSError.
    """

    def __init__(
        self,
        folder: Path,
        analysis: Analysis,
        per_lead: bool = False,
        mode: str = "live",
        **extra: Any,
    ) -> None:
        self.folder = Path(folder)
        self.folder.mkdir(parents=True, exist_ok=True)
        self._files = RunFiles(self.folder)
        self._content = RunContent(self._files, analysis, per_lead, mode, **extra)
        try:
            self.flush()
            if not self._files.written:  # the folder itself refuses
                raise next(iter(self._files.failures.values()))
        except OSError:
            self._files.close()
            raise

    def write(self, result: Result) -> None:
        self._content.write(result)
        if isinstance(result, Segment) or self._files.new_bytes > _FLUSH_BYTES:
            self.flush()

    def flush(self) -> None:
        self._content.revise()
        self._files.flush()
        if not self._files.can_be_saved:
            raise next(
                e for e in self._files.failures.values() if not isinstance(e, PermissionError)
            )

    def close(self, **extra: Any) -> None:
        """`extra` goes into run.json, which then says that the run is complete."""
        try:
            self._content.end()
            if error := save_run(self._content, extra):
                raise error
        finally:
            self._files.close()


def save_run(content: RunContent, extra: dict[str, Any]) -> OSError | None:
    """After its `end`. Returns why a file is not whole; run.json then does not say complete."""
    files = content.files
    files.flush()
    content.describe(**{"complete": files.can_be_saved} | extra)
    if files.save():
        return None
    error = next(iter(files.failures.values()))
    content.describe(complete=False)
    files.flush()
    return error


def csv_bytes(rows: Iterable[list[str]]) -> bytes:
    return "".join(map(_csv_line, rows)).encode(errors="replace")
