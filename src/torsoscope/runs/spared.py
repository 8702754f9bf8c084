"""The way from a run whose disk failed to what its spare folder holds."""

from pathlib import Path

from torsoscope.core.errors import InputError
from torsoscope.runs.reader import Run
from torsoscope.runs.transaction import is_being_written


def spare_parts(run: Run) -> list[Path]:
    """The files of its recording that were written to the spare folder."""
    spare, name = run.info.get("spare"), run.info.get("recording")
    if not spare or not name:
        return []
    stem = Path(name).stem
    return sorted(path for path in Path(spare).glob("*.xdf") if path.name.startswith(stem))


def whole_run(target: Path) -> Path:
    """What holds the whole of the run that a folder or recording names: mostly `target` itself.

    Where the tables stopped with the disk, it is the copy of them in the spare folder, or else
    a part of the recording, which is still to be analysed.
    """
    folder = target if target.is_dir() else target.parent
    try:
        run = Run(folder)
    except InputError:
        parts = sorted(target.glob("recording_*.xdf")) if target.is_dir() else []
        return parts[-1] if parts and not (folder / "run.json").exists() else target
    stem = Path(run.info.get("recording") or "run.json").stem
    is_named = target in (folder, folder / "run.json") or target.name.startswith(stem)
    if run.info.get("complete") or not run.info.get("spare") or not is_named:
        return target
    if is_being_written(folder):
        return target
    return _copy_of(run) or next(iter(spare_parts(run)), target)


def _copy_of(run: Run) -> Path | None:
    spare = Path(run.info["spare"])
    for path in (*spare.glob("run.json"), *spare.glob("*/run.json")):
        if Run(path.parent).info.get("created") == run.info.get("created"):
            return path.parent
    return None
