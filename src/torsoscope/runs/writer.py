"""Writes a run folder as the results come, so that a run that is killed keeps what it had."""

import csv
import io
from collections.abc import Iterable
from datetime import datetime
from pathlib import Path
from typing import Any

import msgspec

from torsoscope import __version__
from torsoscope.core.analysis import Analysis
from torsoscope.core.cells import to_cell
from torsoscope.core.leads import VERDICTS
from torsoscope.core.results import Event, Result, Row, Segment
from torsoscope.markers.catalogue import all_markers
from torsoscope.runs.episode_ecg import EpisodeEcg
from torsoscope.runs.layout import table_columns
from torsoscope.runs.reader import FORMAT_VERSION
from torsoscope.runs.rows import RowSorter
from torsoscope.runs.transaction import WriterClaim, replace_file


class RunWriter:
    """Replaces any tables in `folder`; choosing a folder that is free is the caller's task."""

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
        self._claim = WriterClaim(self.folder)
        self._columns = table_columns(per_lead)
        self._sorter = RowSorter(per_lead)
        self._ecg = EpisodeEcg(self.folder)
        self._files = {
            table: (self.folder / f"{table}.csv").open("w", encoding="utf-8", newline="")
            for table in self._columns
            if table not in self._sorter.revised
        }
        self._writers = {table: csv.writer(file) for table, file in self._files.items()}
        for table, writer in self._writers.items():
            writer.writerow(self._columns[table])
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
        self.flush()

    def write(self, result: Result) -> None:
        for table, row in self._sorter.add(result):
            self._writers[table].writerow(self._cells(table, row))
        self._ecg.add(result)
        if isinstance(result, Segment):
            self._add_segment(result)
        elif isinstance(result, Event) and result.kind == "lead_bad":
            self._add_behaviour(*result.text.rpartition(": ")[::2])

    def flush(self) -> None:
        for file in self._files.values():
            file.flush()
        while self._sorter.changed:
            table = self._sorter.changed.pop()
            self._rewrite(table, self._sorter.revised[table].values())

    def close(self, **extra: Any) -> None:
        """`extra` goes into run.json, which then says that the run is complete."""
        try:
            self.flush()
            self._ecg.close()
            self._info |= {"complete": True} | extra
            self._write_info()
        finally:
            for file in self._files.values():
                file.close()
            self._claim.release()

    def _cells(self, table: str, row: Row) -> list[str]:
        return [to_cell(c, row[c]) if c in row else "" for c in self._columns[table]]

    def _rewrite(self, table: str, rows: Iterable[Row]) -> None:
        text = io.StringIO(newline="")
        csv.writer(text).writerows([self._columns[table], *(self._cells(table, r) for r in rows)])
        self._replace(f"{table}.csv", text.getvalue().encode())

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
        self._replace("run.json", msgspec.json.format(msgspec.json.encode(self._info), indent=1))

    def _replace(self, name: str, content: bytes) -> None:
        """A reader, or a crash, finds the old file or the new one, never half of either."""
        partial = self.folder / f"{name}.partial"
        partial.write_bytes(content)
        replace_file(partial, self.folder / name)  # a review may be reading it
