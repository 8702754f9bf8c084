"""The files of a run that is being written. One that cannot be written waits, and costs no other.

`append` and `replace` only use memory, and may be called while another thread flushes.
"""

import errno
import io
import os
import shutil
import sys
import threading
from contextlib import suppress
from pathlib import Path

from torsoscope.core.errors import InputError
from torsoscope.runs import transaction

INFO = "run.json"
REPORT = "report.html"
# Of one table's rows: twenty minutes of 256 leads' beats, or many hours of any other table.
MAX_WAITING_BYTES = 100_000_000


class _Growing:
    """A table that gains rows. It is held open, so that no spreadsheet can lock it."""

    def __init__(self) -> None:
        self.waiting = bytearray()
        self.size = 0
        # Why rows were lost, so that it ends there.
        self.why_cut = ""
        self._is_spoilt = False
        self._file: io.FileIO | None = None

    def write(self, path: Path, rows: bytes) -> None:
        if self._is_spoilt:
            return
        try:
            if self._file is None:
                self._file = self._reopened(path) if self.size else io.FileIO(path, "w")
            if not _is_as_left(self._file, path, self.size):
                self.close()
                self.why_cut = "another program has saved over it"
                self._is_spoilt = True
                return
            written = 0
            while written < len(rows):
                written += self._file.write(rows[written:])
        except OSError:
            with suppress(OSError):
                if self._file is not None:
                    self._file.truncate(self.size)
            self.close()
            raise
        self.size += len(rows)

    def copy(self, path: Path, target: Path) -> None:
        if self.size:
            self._check(path)
            shutil.copyfile(path, target)
            os.truncate(target, self.size)
        with target.open("ab" if self.size else "wb") as file:
            file.write(self.waiting)

    def close(self) -> None:
        file, self._file = self._file, None
        with suppress(OSError):
            if file is not None:
                file.close()

    def _reopened(self, path: Path) -> io.FileIO:
        self._check(path)
        os.truncate(path, self.size)
        return io.FileIO(path, "a")

    def _check(self, path: Path) -> None:
        if path.stat().st_size < self.size:
            raise OSError(errno.EIO, "rows that were written are gone", str(path))


def _is_as_left(file: io.FileIO, path: Path, size: int) -> bool:
    """Only Windows keeps an open file from being deleted or replaced; it still takes writes."""
    named, held = path.stat(), os.fstat(file.fileno())
    return sys.platform == "win32" or (os.path.samestat(named, held) and held.st_size == size)


class RunFiles:
    """Names are paths inside `folder`."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        # Why each file is behind, after a flush.
        self.failures: dict[str, OSError] = {}
        # Those written whole that have been in the folder.
        self.written: set[str] = set()
        # Given since the last flush.
        self.new_bytes = 0
        self._lock = threading.Lock()
        self._growing: dict[str, _Growing] = {}
        # What each file that is written whole is still to become.
        self._whole: dict[str, bytes] = {}
        self._claim: transaction.WriterClaim | None = None

    def append(self, name: str, rows: bytes) -> None:
        with self._lock:
            if (table := self._growing.get(name)) is None:
                table = self._growing[name] = _Growing()
            if len(table.waiting) > MAX_WAITING_BYTES:
                table.why_cut = "too many rows had to wait"
            if not table.why_cut:
                table.waiting += rows
            self.new_bytes += len(rows)

    def replace(self, name: str, content: bytes) -> None:
        with self._lock:
            self._whole[name] = content
            self.new_bytes += len(content)

    def flush(self) -> None:
        """Try each file once. run.json goes last, since readers begin with it."""
        self._claim = self._claim or transaction.WriterClaim(self.folder)
        with self._lock:
            names, self.new_bytes = [*self._growing, *sorted(self._whole, key=INFO.__eq__)], 0
        failures = {}
        for name in names:
            try:
                self._grow(name) if name in self._growing else self._swap(name)
            except OSError as error:
                # Its traceback would keep a copy of the waiting rows, from each try.
                failures[name] = error.with_traceback(None)
        self.failures = failures

    @property
    def can_be_saved(self) -> bool:
        """Whatever failed in the last flush is only held by another program."""
        return all(isinstance(error, PermissionError) for error in self.failures.values())

    def save(self) -> bool:
        """The last flush. False if something is left that will never be in the folder.

        Files that another program holds are left for whoever next opens the run to move in.
        """
        self.flush()
        if self.failures and self.can_be_saved:
            with suppress(InputError, OSError):
                self._hand_over()
        return not self.failures

    def copy_to(self, target: Path) -> None:
        """Write all of them, as they should be, into another folder."""
        for name in sorted({*self._growing, *self._whole, *self.written}, key=INFO.__eq__):
            self._copy(name, target)

    def close(self) -> None:
        for table in self._growing.values():
            table.close()
        if self._claim is not None:
            self._claim.release()

    def _grow(self, name: str) -> None:
        table = self._growing[name]
        with self._lock:
            rows = bytes(table.waiting)
        if rows:
            table.write(self.folder / name, rows)
            with self._lock:
                del table.waiting[: len(rows)]
        self._check_uncut(name)

    def _swap(self, name: str) -> None:
        """A reader, or a crash, finds the old file or the new one, never half of either."""
        content, path = self._whole[name], self.folder / name
        if path.parent != self.folder:
            path.parent.mkdir(exist_ok=True)
        partial = path.with_name(f"{path.name}.partial")
        try:
            partial.write_bytes(content)
            partial.replace(path)
        except OSError:
            with suppress(OSError):
                partial.unlink()
            raise
        with self._lock:
            self.written.add(name)
            if self._whole[name] is content:
                del self._whole[name]

    def _copy(self, name: str, folder: Path) -> None:
        (folder / name).parent.mkdir(exist_ok=True)
        if name in self._growing:
            self._check_uncut(name)
            self._growing[name].copy(self.folder / name, folder / name)
        elif name in self._whole:
            (folder / name).write_bytes(self._whole[name])
        else:
            shutil.copyfile(self.folder / name, folder / name)

    def _check_uncut(self, name: str) -> None:
        if why := self._growing[name].why_cut:
            raise OSError(errno.EIO, why, str(self.folder / name))

    def _hand_over(self) -> None:
        with transaction.locked(self.folder, "applying"):
            staged = transaction.fresh_staging(self.folder)
            for name in self.failures:
                self._copy(name, staged)
            with suppress(InputError):
                transaction.commit(self.folder)
            if not staged.exists():
                for name in self.failures:
                    self._whole.pop(name, None)
                    self._growing.pop(name, None)
                self.failures = {}
