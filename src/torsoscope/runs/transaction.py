"""Replaces several files of a run folder as one step, and the locks that guard a folder.

New files are gathered in a folder of their own. Renaming that folder is the moment of the change:
before it nothing has happened, and after it whoever opens the run next finishes moving them in.
The locks are the operating system's, so one that a killed process held is free again.
"""

import json
import os
import shutil
import time
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING

from torsoscope.core.errors import InputError

if TYPE_CHECKING:
    from filelock import BaseFileLock

# Everything in it but the history of edits can be made again.
WORK_FOLDER = ".corrections"
_WRITER_LOCK = ".writing"
_STAGED, _COMMITTED, _REMOVED = "staged", "committed", "removed.json"
# Windows refuses to replace a file while anyone reads it.
_RETRIES, _RETRY_S = 40, 0.05


def _lock(path: Path) -> "BaseFileLock":
    from filelock import FileLock  # slow to import, and most readers need no lock

    return FileLock(path, thread_local=False)


@contextmanager
def locked(folder: Path, name: str) -> Iterator[None]:
    """Waits for other threads and processes. `applying` is always taken before `files`."""
    try:
        (folder / WORK_FOLDER).mkdir(exist_ok=True)
        with _lock(folder / WORK_FOLDER / f"{name}.lock"):
            yield
    except OSError as error:
        raise InputError(
            f"cannot change {error.filename2 or error.filename or folder} ({error.strerror}); "
            "close any program that has it open, or copy the run to a disk with room to write"
        ) from error


class WriterClaim:
    """Held for as long as a run's tables are being written."""

    def __init__(self, folder: Path) -> None:
        self._path = folder / _WRITER_LOCK
        self._lock = _lock(self._path)
        try:
            self._lock.acquire(timeout=1)  # someone may just be asking whether it is held
        except (OSError, NotImplementedError):
            return  # a disk that knows no locks must still take a recording

    def release(self) -> None:
        if self._lock.is_locked:
            self._lock.release()
            try:
                self._path.unlink(missing_ok=True)
            except OSError:
                return  # an unlocked file says the same as none


def is_being_written(folder: Path) -> bool:
    if not (folder / _WRITER_LOCK).exists():
        return False
    try:
        with _lock(folder / _WRITER_LOCK).acquire(timeout=0.1):
            return False
    except OSError as error:  # any other: a read-only copy, which nobody writes
        return isinstance(error, TimeoutError)


def fresh_staging(folder: Path) -> Path:
    """An empty folder for the new files, laid out like the run's. Needs the `applying` lock."""
    staged = folder / WORK_FOLDER / _STAGED
    shutil.rmtree(staged, ignore_errors=True)
    (staged / WORK_FOLDER).mkdir(parents=True)
    return staged


def commit(folder: Path, removed: Iterable[str] = ()) -> None:
    """Move the staged files in, and delete those named."""
    staged = folder / WORK_FOLDER / _STAGED
    (staged / _REMOVED).write_text(json.dumps(list(removed)), encoding="utf-8")
    for path in _files(staged):
        _to_disk(path)
    with locked(folder, "files"):
        _finish(folder)
        replace_file(staged, folder / WORK_FOLDER / _COMMITTED)
        _finish(folder)


def recover(folder: Path) -> bool:
    """Wait for a change that is under way, or finish one that was left. False if there is none."""
    if is_changing := (folder / WORK_FOLDER / _COMMITTED).exists():
        with locked(folder, "files"):
            _finish(folder)
    return is_changing


def write_whole(path: Path, content: bytes) -> None:
    """A reader, or a crash, finds the old file or the new one, never half of either."""
    partial = path.with_name(f"{path.name}.partial")
    partial.write_bytes(content)
    _to_disk(partial)
    replace_file(partial, path)


def _finish(folder: Path) -> None:
    committed = folder / WORK_FOLDER / _COMMITTED
    if not committed.exists():
        return
    # The list goes last, so each step can be repeated after a kill.
    if (listing := committed / _REMOVED).exists():
        for path in _files(committed):
            if path != listing:
                target = folder / path.relative_to(committed)
                target.parent.mkdir(exist_ok=True)
                replace_file(path, target)
        for name in json.loads(listing.read_bytes()):
            if (folder / name).is_dir():
                shutil.rmtree(folder / name)
            else:
                (folder / name).unlink(missing_ok=True)
        listing.unlink()
    shutil.rmtree(committed)


def _files(folder: Path) -> list[Path]:
    return sorted(path for path in folder.rglob("*") if path.is_file())


def _to_disk(path: Path) -> None:
    with path.open("rb+") as file:
        os.fsync(file.fileno())


def replace_file(source: Path, target: Path) -> None:
    for _ in range(_RETRIES):
        try:
            source.replace(target)
            return
        except PermissionError:
            time.sleep(_RETRY_S)
    source.replace(target)
