"""A folder for a run's files, in which nothing is ever overwritten."""

import contextlib
import itertools
import time
from pathlib import Path

from torsoscope.core.errors import InputError
from torsoscope.live.recording.patience import within
from torsoscope.runs.files import INFO, REPORT
from torsoscope.runs.layout import TABLE_NAMES

# Held while a monitor uses the folder, so that two that start together take different ones.
_CLAIM = ".recording"
_PATIENCE_S = 2.0
_RUN_FILES = (INFO, REPORT, *(f"{name}.csv" for name in TABLE_NAMES))


def timestamp() -> str:
    return time.strftime("%Y-%m-%d_%H%M%S")


class RunFolder:
    """`wanted` itself, or a new folder inside it if it holds a run or `always_fresh` is set."""

    def __init__(self, wanted: Path, always_fresh: bool = False) -> None:
        try:
            self._made = not wanted.exists()
            wanted.mkdir(parents=True, exist_ok=True)
            self.path = wanted
            if always_fresh or not _claim(wanted):
                self.path, self._made = _fresh(wanted), True
        except OSError as error:
            raise InputError(
                f"cannot write to {wanted} ({error.strerror}); choose another folder with --out"
            ) from error

    def release(self) -> None:
        """Give the folder up, and remove it if it was made for a run that wrote nothing."""
        within(_PATIENCE_S, self._release)

    def _release(self) -> None:
        with contextlib.suppress(OSError):
            (self.path / _CLAIM).unlink()
            if self._made:
                self.path.rmdir()


def _claim(folder: Path) -> bool:
    if any((folder / name).exists() for name in _RUN_FILES):
        return False
    try:
        (folder / _CLAIM).touch(exist_ok=False)
    except FileExistsError:
        return False
    return True


def _fresh(parent: Path) -> Path:
    name = timestamp()
    suffixes = itertools.chain([""], (f"_{number}" for number in itertools.count(2)))
    while True:
        folder = parent / f"{name}{next(suffixes)}"
        with contextlib.suppress(FileExistsError):
            folder.mkdir()
            _claim(folder)
            return folder
