"""One run, from its first sample to its report."""

import contextlib
import itertools
import threading
from pathlib import Path

from msgspec import Struct

from torsoscope.core.errors import InputError
from torsoscope.live.control.names import file_name
from torsoscope.live.options import LiveOptions
from torsoscope.live.past.of_stream import StreamPast
from torsoscope.live.recording import spare
from torsoscope.live.recording.folder import RunFolder, timestamp
from torsoscope.live.recording.patience import within
from torsoscope.live.recording.take import Take
from torsoscope.live.terminal import Terminal, printable
from torsoscope.review.requests import Message

_DISK_PATIENCE_S = 5.0


class Names(Struct, frozen=True):
    subject: str = ""
    run_name: str = ""


class LiveRun:
    """With no `folder` it is the time between two runs, which is shown and not kept."""

    def __init__(
        self,
        folder: RunFolder | None,
        info: dict[str, object],
        past: StreamPast,
        stamp: str,
        names: Names,
    ) -> None:
        """`stamp` begins the folder's name; it is empty if the user chose that name."""
        self.path = folder.path if folder else None
        self.past = past
        self.names = self._first_names = names
        self.take: Take | None = None
        # Where its tables are, once they are closed.
        self.tables: Path | None = None
        self.duration_s: float | None = None
        # Then `saving`, and last `saved`, `incomplete` or, if nothing came, `empty`.
        self.state = "running"
        self.report = "writing"
        self.finished = threading.Event()
        self._folder, self._stamp = folder, stamp
        # For run.json.
        self.info = info
        self._files: list[Path] = []
        if names != Names():
            self.name(names)

    def name(self, names: Names) -> None:
        self.names = names
        self.info |= {"subject": names.subject, "run_name": names.run_name}

    def settle(self, terminal: Terminal) -> None:
        """Nothing writes into its folder any more: say what has become of it."""
        if self._folder is not None:
            self._folder.release()
        self._files = list(self.take.parts) if self.take else []
        error = self.take and self.take.error
        if not (error or self._files or self.tables):
            self.state = "empty"
            return
        if error:
            files = ", ".join(map(str, self._files)) or self.path
            terminal.warn(f"The recording is INCOMPLETE ({error}): {files}")
        else:
            self._rename()  # not after an error: its disk may never answer
            terminal.say(f"The run is saved: {self.tables or self.path}")
            for file in self._files:
                terminal.say(f"Recording: {file}")
        if self.tables is not None:
            terminal.say(f"Tables: {self.tables}")
        else:
            self.report = "none"
        self.state = "incomplete" if error else "saved"

    def summary(self) -> Message:
        folder = self.tables or self.path
        return {
            "subject": self.names.subject,
            "run_name": self.names.run_name,
            "folder": folder and printable(str(folder.absolute())),
            "state": self.state,
            "error": self.take and self.take.error,
            "duration_s": self.duration_s,
            "bytes": self.take and self.take.status()["bytes"],
            "tables": self.tables is not None,
            "report": self.report,
        }

    def _rename(self) -> None:
        """After the names that it was given while it ran, unless another disk holds a part."""
        old, name = self.path, folder_name(self._stamp, self.names)
        if old is None or not self._stamp or name == folder_name(self._stamp, self._first_names):
            return
        if {self.tables or old, *(file.parent for file in self._files)} != {old}:
            return
        with contextlib.suppress(OSError):  # on Windows, a window that shows it is enough
            self.path = new = old.rename(_free(old.with_name(name)))
            self.tables = self.tables and new
            self._files = [new / file.name for file in self._files]


def folder_name(stamp: str, names: Names) -> str:
    return "_".join(filter(None, (stamp, file_name(names.subject), file_name(names.run_name))))


def first_folder(options: LiveOptions, terminal: Terminal) -> tuple[RunFolder | None, str]:
    """That of --out, and the stamp that is its name unless the user chose one."""
    if (wanted := options.out) is None:
        return None, ""
    folder = RunFolder(wanted, options.out_is_parent)
    if folder.path == wanted:
        return folder, ""
    if not options.out_is_parent:
        terminal.warn(f"{wanted} already holds a run, so this one goes to {folder.path}")
    return folder, folder.path.name


def new_folder(runs: Path, names: Names) -> tuple[RunFolder, str]:
    """And the stamp that begins its name. If `runs` is gone or stuck, it is a spare folder."""
    stamp = timestamp()
    wanted = runs / folder_name(stamp, names)
    if folder := _made(wanted) or _made(spare.folder_for(wanted)):
        return folder, stamp
    raise InputError(f"no folder can be made in {runs}, nor a spare one; check the disk")


def _made(wanted: Path) -> RunFolder | None:
    made: list[RunFolder] = []
    with contextlib.suppress(InputError, OSError):
        within(_DISK_PATIENCE_S, lambda: made.append(RunFolder(_free(wanted))))
    return made[0] if made else None


def _free(wanted: Path) -> Path:
    others = (wanted.with_name(f"{wanted.name}_{number}") for number in itertools.count(2))
    return next(path for path in itertools.chain([wanted], others) if not path.exists())
