"""A span of a run's signal as a file for other programs."""

import math
import shutil
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import IO

from torsoscope.core.errors import InputError
from torsoscope.runs.excerpts import Excerpts
from torsoscope.runs.export import arrays, edf
from torsoscope.runs.export.span import Span, SpanReader
from torsoscope.runs.layout import TABLE_NAMES
from torsoscope.runs.reader import Run
from torsoscope.runs.transaction import replace_file

# Each returns what the user should know of the file.
_WRITERS: dict[str, Callable[[IO[bytes], Span], list[str]]] = {
    ".bdf": edf.write_bdf,
    ".edf": edf.write_edf,
    ".mat": arrays.write_mat,
    ".csv": arrays.write_csv,
    ".npz": arrays.write_npz,
}
# Bytes a value: the staged samples, and the file itself at its most wordy.
_ROOM = {".csv": 4 + 14}
_USUAL_ROOM = 4 + 4


def episode_span(run: Run, number: int) -> tuple[float, float]:
    episodes = {row["episode"]: row for row in run.rows("episodes")}
    if number not in episodes:
        held = f"its episodes are {', '.join(map(str, episodes))}" if episodes else "it has none"
        raise InputError(f"{run.folder} has no episode {number}; {held}")
    onset_s, end_s = episodes[number]["onset_s"], episodes[number]["end_s"]
    return float(onset_s or 0), math.inf if end_s is None else float(end_s)


def export_span(
    run: Run,
    out: Path,
    start_s: float = 0.0,
    end_s: float = math.inf,
    conditioned: bool = False,
    *,
    recording: Path | None = None,
    replace: bool = False,
) -> tuple[Span, list[str]]:
    """Write every lead at full rate, and return the span with any remarks on the file."""
    ending = out.suffix.lower()
    if ending not in _WRITERS:
        raise InputError(f"cannot write {out.name}; end --out in {', '.join(_WRITERS)}")
    excerpts = Excerpts(run, recording)
    _check_target(out, excerpts, replace)
    reader = SpanReader(excerpts, start_s, end_s)
    if ending == ".mat":
        arrays.check_mat_size(reader.n_values)
    out.parent.mkdir(parents=True, exist_ok=True)
    needed = reader.n_values * _ROOM.get(ending, _USUAL_ROOM)
    if needed > shutil.disk_usage(out.parent).free:
        raise InputError(f"the export needs {needed / 1e9:.1f} GB free in {out.parent}; make room")
    partial = out.with_name(f"{out.name}.partial")
    try:
        # On disk, so that an hour of 256 leads needs no more memory than a minute.
        with tempfile.TemporaryFile(dir=out.parent) as stage, partial.open("wb") as file:
            span = reader.read(stage, conditioned)
            remarks = [*span.remarks, *_WRITERS[ending](file, span)]
        replace_file(partial, out)
    finally:
        partial.unlink(missing_ok=True)
    return span, remarks


def _check_target(out: Path, excerpts: Excerpts, replace: bool) -> None:
    if not out.exists():
        return
    if out.is_dir():
        raise InputError(f"{out} is a folder; end --out in the name of a file")
    source = getattr(excerpts.recording, "path", None)
    is_table = out.parent.samefile(excerpts.run.folder) and out.stem in TABLE_NAMES
    if is_table or (source and out.samefile(source)):
        raise InputError(f"{out} belongs to the run itself; choose another --out")
    if not replace:
        raise InputError(f"{out} exists; choose another name, or replace it with --force")
