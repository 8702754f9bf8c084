"""Reads a run folder back."""

import csv
import io
import json
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from torsoscope.core.arrays import Floats, Singles
from torsoscope.core.cells import text_of_cell
from torsoscope.core.errors import InputError
from torsoscope.core.results import Row
from torsoscope.runs.transaction import recover

FORMAT_VERSION = 1
TEXT_COLUMNS = {
    "rhythm", "organization", "kind", "reason", "phase", "lead", "text", "initiation",
    "termination", "outcome", "site", "extras_ms", "morphology", "corrected",
}  # fmt: skip
COUNT_COLUMNS = {
    "n_leads", "beat", "episode", "tachycardia", "number", "n_beats", "n_s1", "s1_captured",
    "n_shocks",
}  # fmt: skip


class Ecg(NamedTuple):
    t_s: Floats
    mv: Singles  # (samples, leads)
    labels: list[str]

    def as_npz(self) -> bytes:
        content = io.BytesIO()
        np.savez(content, version=FORMAT_VERSION, t_s=self.t_s, mv=self.mv, labels=self.labels)
        return content.getvalue()


def episode_ecg_path(folder: Path, episode: int) -> Path:
    return folder / "episode_ecg" / f"{episode:03d}.npz"


class Run:
    """A folder written by `analyze`, `monitor` or `replay`; it may still be growing."""

    def __init__(self, folder: Path | str) -> None:
        self.folder = Path(folder)
        try:
            self.info: dict[str, Any] = json.loads((self.folder / "run.json").read_bytes())
            version = self.info["format_version"]
        except (OSError, ValueError, KeyError, TypeError) as error:
            raise InputError(
                f"{self.folder} holds no readable run.json; name a folder that "
                "`torsoscope analyze` or `monitor` wrote"
            ) from error
        if version > FORMAT_VERSION:
            raise InputError(f"{self.folder} has format version {version}; upgrade Torsoscope")
        if recover(self.folder):
            self.info = Run(self.folder).info

    @property
    def definitions(self) -> str:
        """Of the T-wave markers. A run that names none was made when there were only our own."""
        return str(self.info.get("settings", {}).get("definitions", "torsoscope"))

    @property
    def segments(self) -> list[dict[str, Any]]:
        """One for each shape of the stream; none before the first sample."""
        segments: list[dict[str, Any]] = self.info.get("segments", [])
        return segments

    def segment_at(self, t_s: float) -> int:
        return max(0, sum(segment["start_s"] <= t_s for segment in self.segments) - 1)

    def table(self, name: str) -> list[Row]:
        """The rows of `<name>.csv`: numbers as numbers, None where one is missing."""
        return list(self.rows(name))

    def rows(self, name: str) -> Iterator[Row]:
        path = self.folder / f"{name}.csv"
        if not path.exists():
            return
        with path.open(encoding="utf-8-sig", newline="") as file:
            reader = csv.reader(file)
            try:
                header = next(reader, [])
                for cells in reader:
                    if len(cells) == len(header):  # a killed run may end in half a row
                        yield {
                            c: value_of_cell(c, cell) for c, cell in zip(header, cells, strict=True)
                        }
            except (ValueError, csv.Error) as error:
                raise InputError(
                    f"{path}, line {reader.line_num}: {error}; restore it, or analyse again"
                ) from error

    def episode_ecg(self, episode: int) -> Ecg | None:
        """From shortly before its onset to shortly after its end, without its baseline."""
        path = episode_ecg_path(self.folder, episode)
        if not path.exists():
            return None
        with np.load(path) as stored:
            return Ecg(stored["t_s"], stored["mv"], stored["labels"].tolist())


def value_of_cell(column: str, cell: str) -> float | int | str | None:
    if column in TEXT_COLUMNS:
        return text_of_cell(cell)
    if not cell:
        return None
    return int(cell) if column in COUNT_COLUMNS else float(cell)
