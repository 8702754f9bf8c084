"""What a folder's tables hold of its corrections, and how the two stand to each other."""

from pathlib import Path
from typing import Any, TypeVar

import msgspec
from msgspec import Struct, field

from torsoscope.core.errors import InputError
from torsoscope.runs.corrections.amending import Amendments
from torsoscope.runs.corrections.cache import digest
from torsoscope.runs.corrections.entries import Entry
from torsoscope.runs.corrections.file import NAME, read_entries
from torsoscope.runs.corrections.wording import counted_corrections, in_words
from torsoscope.runs.reader import Run
from torsoscope.runs.transaction import WORK_FOLDER, is_being_written, recover, write_whole

AUTOMATIC = "automatic"
APPLIED = f"{AUTOMATIC}/applied.json"
_HISTORY = f"{WORK_FOLDER}/history.json"
T = TypeVar("T")


class Applied(Struct, frozen=True):
    """Is replaced together with the tables."""

    version: int = 1
    # Of the entries, and of the tables that they gave.
    entries: str = ""
    revision: str = ""
    # Each correction that the tables hold, in words.
    held: list[str] = field(default_factory=list)
    # Why an entry does not fit, by `<kind> <index>`.
    misfits: dict[str, str] = field(default_factory=dict)
    remarks: list[str] = field(default_factory=list)
    amendments: Amendments = field(default_factory=Amendments)


class Edit(Struct, frozen=True):
    added: bool
    kind: str
    index: int
    table: dict[str, Any]
    # A removed entry as it was written.
    text: str = ""


class History(Struct):
    version: int = 1
    done: list[Edit] = field(default_factory=list)
    undone: list[Edit] = field(default_factory=list)
    # Entries that were not faulty when they were made.
    known: set[str] = field(default_factory=set)

    def write(self, folder: Path) -> None:
        write_whole(folder / _HISTORY, msgspec.json.encode(self))


class EntryStatus(Struct, frozen=True):
    kind: str
    index: int
    values: dict[str, Any]
    text: str
    problem: str = ""


class Status(Struct, frozen=True, kw_only=True):
    # Of the corrections that the tables hold, and each in words.
    count: int
    held: list[str]
    # Those of the file.
    entries: list[EntryStatus]
    # Entries that do not fit, and whatever else a reader of the tables must know.
    problems: list[str]
    # The file has changed since it was applied.
    pending: bool
    # The run is still being written.
    recording: bool
    # Why the file cannot be read.
    error: str
    can_undo: bool
    can_redo: bool
    # Changes whenever the tables do.
    revision: str

    def summary(self) -> str:
        return counted_corrections(self.count)

    def warnings(self) -> list[str]:
        """All that a reader of the tables must be told."""
        unapplied = (
            f"The tables do not follow {NAME} as it stands; run `torsoscope review FOLDER --apply`."
        )
        return [*[unapplied] * self.pending, *[self.error] * bool(self.error), *self.problems]


def status(folder: Path | str) -> Status:
    run = Run(folder)
    applied, history = read_applied(run.folder), read_history(run.folder)
    try:
        entries, error = read_entries(run.folder), ""
    except InputError as fault:
        entries, error = [], str(fault)
    pending = bool(error) or digest_of(entries) != applied.entries
    misfits = {} if pending else applied.misfits
    listed = [
        EntryStatus(e.kind, e.index, e.table, in_words(e), misfits.get(f"{e.kind} {e.index}", ""))
        for e in entries
    ]
    problems = [
        f"{entry.name} does not fit, and is passed over: {shown.problem}."
        for entry, shown in zip(entries, listed, strict=True)
        if shown.problem
    ]
    return Status(
        count=len(applied.held),
        held=applied.held,
        entries=listed,
        problems=[*problems, *applied.remarks],
        pending=pending,
        recording=is_being_written(run.folder),
        error=error,
        can_undo=bool(history.done),
        can_redo=bool(history.undone),
        revision=applied.revision or digest(run.info.get("created")),
    )


def count(folder: Path | str) -> int:
    """How many corrections the tables hold."""
    return len(read_applied(Path(folder)).held)


def amendments(folder: Path | str) -> Amendments:
    """What makes an engine show the signal as the tables have it."""
    return read_applied(Path(folder)).amendments


def digest_of(entries: list[Entry]) -> str:
    return digest([(entry.kind, entry.values) for entry in entries]) if entries else ""


def read_applied(folder: Path) -> Applied:
    recover(folder)
    unknown = Applied(entries="unknown") if (folder / AUTOMATIC).exists() else Applied()
    return _read(folder / APPLIED, Applied) or unknown


def read_history(folder: Path) -> History:
    return _read(folder / _HISTORY, History) or History()


def _read(path: Path, kind: type[T]) -> T | None:
    try:
        return msgspec.json.decode(path.read_bytes(), type=kind)
    except (OSError, msgspec.DecodeError):
        return None
