"""Which run folder holds a recording's analysis, or is to."""

from pathlib import Path

from torsoscope.core.errors import InputError
from torsoscope.runs.fingerprint import has_changed
from torsoscope.runs.reader import Run
from torsoscope.runs.recording import find_recording, stem_of
from torsoscope.runs.spared import rest_of

RUNS = Path("runs")


def folder_for(file: Path, out: Path | None, anew: bool = False) -> tuple[Path, bool]:
    """OUT/<stem> as with `analyze`, and whether it holds a finished analysis of `file` already.

    A recording that lies in its own run's folder belongs to that run, unless a disk cut its tables
    short. No other file's run is ever chosen, so none is replaced. `anew`: analyse it in any case.
    """
    given = out or file.parent
    if (run := _run_of(given, file)) and not rest_of(run) and (_is_analysis(run) or not anew):
        return given, _is_done(run, file) and not anew
    stem = stem_of(file)
    folder, count = (out or RUNS) / stem, 1
    while (folder / "run.json").exists():
        if (run := _run_of(folder, file)) and (_is_analysis(run) or not anew):
            return folder, _is_done(run, file) and not anew
        count += 1
        folder = folder.with_name(f"{stem} ({count})")
    return folder, False


def _run_of(folder: Path, file: Path) -> Run | None:
    try:
        run = Run(folder)
    except InputError:
        return None
    if found := find_recording(run):
        # A WFDB record has several names.
        same = found.resolve().with_suffix("") == file.resolve().with_suffix("")
        wfdb = {found.suffix, file.suffix} <= {".hea", ".dat", ""}
        return run if same and (wfdb or found.suffix == file.suffix) else None
    # It has moved, or an early version did not say where it was.
    origin = run.info.get("source", {}).get("origin", "")
    return run if origin and origin in (file.name, file.stem, f"{file.stem}.hea") else None


def _is_analysis(run: Run) -> bool:
    """Tables that a live run or a replay wrote are never replaced."""
    return bool(run.info.get("mode") == "analyze")


def _is_done(run: Run, file: Path) -> bool:
    whole = bool(run.info.get("complete"))
    return not _is_analysis(run) or (whole and not has_changed(run, file))
