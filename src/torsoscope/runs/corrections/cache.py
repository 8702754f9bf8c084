"""Keeps what was worked out from the signal, so that a later correction need not do it again."""

import hashlib
import os
import shutil
from collections.abc import Callable
from pathlib import Path

import msgspec

from torsoscope import __version__
from torsoscope.runs.reader import Run
from torsoscope.runs.transaction import WORK_FOLDER

# Besides those in use, so that undo and redo are quick.
_SPARE = 6


def digest(*parts: object) -> str:
    return hashlib.sha256(msgspec.json.encode(parts)).hexdigest()[:16]


def cache_folder(folder: Path) -> Path:
    return folder / WORK_FOLDER / "cache"


class Cache:
    """Folders, each named by all that decides its content. Needs the `applying` lock."""

    def __init__(self, run: Run) -> None:
        self._root = cache_folder(run.folder)
        self._run = __version__, run.info.get("created")
        self._used: set[Path] = set()

    def place(self, *key: object) -> Path:
        path = self._root / digest(self._run, *key)
        self._used.add(path)
        return path

    def fill(self, path: Path, make: Callable[[Path], None]) -> Path:
        if not path.exists():
            partial = path.with_suffix(".partial")
            shutil.rmtree(partial, ignore_errors=True)
            partial.mkdir(parents=True)
            make(partial)
            partial.rename(path)
        os.utime(path)
        return path

    def tidy(self) -> None:
        unused = set(self._root.glob("*")) - self._used
        for path in sorted(unused, key=lambda path: path.stat().st_mtime)[:-_SPARE]:
            # Under its own name, half a folder would pass for a whole one.
            gone = path if path.suffix else path.rename(path.with_suffix(f".gone{os.getpid()}"))
            shutil.rmtree(gone, ignore_errors=True)
