"""Disks that fail on order, under the product's own calls to the system.

As a script it is `torsoscope`. A folder's fault is then the content of a file that
DISK_FAULTS names: one "FAULT FOLDER" a line. The faults are stuck, stuck-sync, slow (1 MB/s),
full, gone and locked.
"""

import errno
import io
import os
import time
from pathlib import Path


class Disks:
    """`faults()` gives the fault of each folder or file that has one."""

    def __init__(self, faults):
        self._faults = faults

    def fault(self, path):
        path = Path(os.fsdecode(path)).absolute()
        found = (fault for at, fault in self._faults().items() if path.is_relative_to(at))
        return next(found, None)

    def touch(self, path, hangs=("stuck",)):
        while self.fault(path) in hangs:
            time.sleep(0.02)
        if self.fault(path) == "gone":
            raise OSError(errno.ENODEV, os.strerror(errno.ENODEV), str(path))

    def install(self, patch=setattr):
        disks, names = self, {}
        path_open, fsync, replace = Path.open, os.fsync, os.replace

        class File(io.FileIO):
            def __init__(self, path, mode):
                disks.touch(path)
                disks.refuse_if_locked(path)
                super().__init__(path, mode)
                names[self.fileno()] = path

            def write(self, data):
                disks.touch(self.name)
                if disks.fault(self.name) == "full":
                    super().write(data[: len(data) // 2])
                    raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))
                if disks.fault(self.name) == "slow":
                    time.sleep(len(data) / 1e6)
                return super().write(data)

            def close(self):
                if not self.closed:
                    names.pop(self.fileno(), None)
                super().close()

        def opened(path, mode="r", *more, **options):
            if mode in ("xb", "wb", "ab"):
                return File(path, mode)
            return path_open(path, mode, *more, **options)

        def synced(descriptor):
            if path := names.get(descriptor):
                self.touch(path, hangs=("stuck", "stuck-sync"))
            fsync(descriptor)

        def replaced(source, target):
            self.touch(target)
            self.refuse_if_locked(target)
            replace(source, target)

        def guarded(call):
            return lambda path, *more, **options: self.touch(path) or call(path, *more, **options)

        patch(Path, "open", opened)
        patch(io, "FileIO", File)
        patch(os, "fsync", synced)
        patch(os, "replace", replaced)
        patch(os, "truncate", guarded(os.truncate))
        for name in ("stat", "unlink", "mkdir", "rmdir"):
            patch(Path, name, guarded(getattr(Path, name)))

    def refuse_if_locked(self, path):
        """As Windows does while Excel has the file open."""
        if self.fault(path) == "locked":
            raise PermissionError(errno.EACCES, "Access is denied", str(path))


def order(file, faults):
    """Set the faults of a process that was started with DISK_FAULTS naming `file`."""
    draft = file.with_suffix(".draft")
    draft.write_text("".join(f"{fault} {at}\n" for at, fault in faults.items()), "utf-8")
    draft.replace(file)


def _ordered():
    with open(os.environ["DISK_FAULTS"], encoding="utf-8") as lines:  # noqa: PTH123 (it is patched)
        return dict(line.rstrip("\n").split(" ", 1)[::-1] for line in lines)


def run():
    from torsoscope.cli import main

    Disks(_ordered).install()
    main()


if __name__ == "__main__":
    run()
