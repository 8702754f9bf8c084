"""Adds and removes entries, with undo. Each is stored first, so that a kill cannot lose it."""

from pathlib import Path
from typing import Any

from msgspec.structs import replace

from torsoscope.core.errors import InputError
from torsoscope.runs import transaction
from torsoscope.runs.corrections import file
from torsoscope.runs.corrections.applying import apply_entries
from torsoscope.runs.corrections.entries import fingerprint_of, values_of
from torsoscope.runs.corrections.stages import Progress
from torsoscope.runs.corrections.state import Edit, History, Status, read_history, status
from torsoscope.runs.reader import Run

_STEPS_KEPT = 200


def add(
    folder: Path | str,
    kind: str,
    entry: dict[str, Any],
    progress: Progress | None = None,
    recording: Path | None = None,
) -> Status:
    """Store one more entry, and apply. One that does not fit raises, and is not kept."""
    folder = Run(folder).folder
    if isinstance(entry, dict):
        entry = {key: value for key, value in entry.items() if value is not None}
    try:
        fingerprint = fingerprint_of(kind, values_of(kind, entry))
    except ValueError as error:
        raise InputError(f"[[{kind}]]: {error}") from error
    with transaction.locked(folder, "files"):
        history = read_history(folder)
        undone, was_known = history.undone, fingerprint in history.known
        n_before = sum(other.kind == kind for other in file.read_entries(folder))
        # Until it is tried, it must not pass for a fault in another tab's applying.
        history.known.add(fingerprint)
        history.write(folder)
        edit = _record(folder, history, Edit(True, kind, n_before, entry))
    try:
        return _applied(folder, progress, recording, fingerprint)
    except InputError:
        with transaction.locked(folder, "files"):
            history = read_history(folder)
            _make(folder, replace(edit, added=False))
            if edit in history.done:
                del history.done[-1 - history.done[::-1].index(edit)]
            history.undone = undone
            history.known -= set() if was_known else {fingerprint}
            history.write(folder)
        raise


def remove(
    folder: Path | str,
    kind: str,
    index: int,
    progress: Progress | None = None,
    recording: Path | None = None,
) -> Status:
    """Take out entry `index` of its kind, counted from 0, and apply."""
    folder = Run(folder).folder
    with transaction.locked(folder, "files"):
        entries = file.read_entries(folder)
        entry = next((e for e in entries if (e.kind, e.index) == (kind, index)), None)
        if entry is None:
            raise InputError(f"that [[{kind}]] is no longer in {file.NAME}; load the list again")
        _record(folder, read_history(folder), Edit(False, kind, index, entry.table))
    return _applied(folder, progress, recording)


def undo(
    folder: Path | str, progress: Progress | None = None, recording: Path | None = None
) -> Status:
    """Take back the latest `add` or `remove`, whoever made it. Edits by hand stay."""
    return _step(folder, "undo", progress, recording)


def redo(
    folder: Path | str, progress: Progress | None = None, recording: Path | None = None
) -> Status:
    return _step(folder, "redo", progress, recording)


def _step(
    folder: Path | str, verb: str, progress: Progress | None, recording: Path | None
) -> Status:
    folder = Run(folder).folder
    with transaction.locked(folder, "files"):
        history = read_history(folder)
        stacks = history.done, history.undone
        source, target = stacks if verb == "undo" else reversed(stacks)
        if not source:
            raise InputError(f"there is nothing to {verb}")
        edit = source.pop()
        target.append(_make(folder, replace(edit, added=not edit.added)))
        history.write(folder)
    return _applied(folder, progress, recording)


def _record(folder: Path, history: History, edit: Edit) -> Edit:
    edit = _make(folder, edit)
    history.done, history.undone = [*history.done[-_STEPS_KEPT:], edit], []
    history.write(folder)
    return edit


def _make(folder: Path, edit: Edit) -> Edit:
    """Returns the edit as it was made: the file may have been changed by hand since."""
    tables = [entry.table for entry in file.read_entries(folder) if entry.kind == edit.kind]
    if edit.added:
        index = min(edit.index, len(tables))
        file.insert(folder, edit.kind, index, edit.table, edit.text)
        return replace(edit, index=index)
    places = [index for index, table in enumerate(tables) if table == edit.table]
    if not places:
        return edit
    index = min(places, key=lambda index: abs(index - edit.index))
    return replace(edit, index=index, text=file.delete(folder, edit.kind, index))


def _applied(
    folder: Path, progress: Progress | None, recording: Path | None, required: str = ""
) -> Status:
    if not transaction.is_being_written(folder):
        apply_entries(folder, progress, recording, required)
    return status(folder)
