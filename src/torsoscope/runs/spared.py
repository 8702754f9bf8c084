"""The way from a run whose disk failed to what its spare folder holds."""

from contextlib import suppress
from glob import escape
from pathlib import Path

from torsoscope.core.errors import InputError
from torsoscope.runs.reader import Run
from torsoscope.runs.transaction import is_being_written


def spare_parts(run: Run) -> list[Path]:
    """The files in which its recording went on: in the spare folder, or since moved beside it."""
    spare, name = run.info.get("spare"), run.info.get("recording")
    if not spare or not name:
        return []
    stem = Path(name).stem
    places = (Path(spare), stem), (run.folder, f"{stem}_part")
    return [path for at, start in places for path in sorted(at.glob(f"{escape(start)}*.xdf"))]


def whole_run(target: Path) -> Path:
    """What holds the whole of the run that a folder or recording names: mostly `target` itself."""
    folder = target if target.is_dir() else target.parent
    try:
        run = Run(folder)
    except InputError:
        parts = sorted(target.glob("recording_*.xdf")) if target.is_dir() else []
        return parts[-1] if parts and _is_blank(folder / "run.json") else target
    stem = Path(run.info.get("recording") or "run.json").stem
    is_named = target in (folder, folder / "run.json") or target.name.startswith(stem)
    return (is_named and rest_of(run)) or target


def whole_tables(folder: Path) -> Run:
    """The run in `folder`, or its copy in the spare. Tables that a disk cut short are refused."""
    run = Run(folder)
    if (rest := rest_of(run)) is None:
        return run
    if rest.is_dir():
        return Run(rest)
    raise InputError(
        f"the tables in {folder} are unfinished, because its disk failed; "
        f"make them anew with `torsoscope analyze {rest}`"
    )


def rest_of(run: Run) -> Path | None:
    """If a disk cut its tables short: their whole copy, or else a part of the recording."""
    if run.info.get("complete") or not run.info.get("spare") or is_being_written(run.folder):
        return None
    return _copy_of(run) or next(iter(spare_parts(run)), None)


def _copy_of(run: Run) -> Path | None:
    spare = Path(run.info["spare"])
    for path in (*spare.glob("run.json"), *spare.glob("*/run.json")):
        with suppress(InputError):  # the spare's disk may have failed too
            if Run(path.parent).info.get("created") == run.info.get("created"):
                return path.parent
    return None


def _is_blank(path: Path) -> bool:
    """A power cut can leave a file that was just written empty, or full of zeros."""
    try:
        return not path.read_bytes().strip(b"\0")
    except OSError:
        return not path.exists()
