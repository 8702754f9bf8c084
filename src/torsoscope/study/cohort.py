"""The runs of a study, and whose they are."""

import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import msgspec

from torsoscope.core.errors import InputError
from torsoscope.core.marker import Marker
from torsoscope.core.settings import Settings
from torsoscope.report.declarations import is_simulated, markers_of
from torsoscope.runs import corrections
from torsoscope.runs.corrections.wording import counted_corrections
from torsoscope.runs.reader import Run
from torsoscope.runs.spared import whole_tables
from torsoscope.sources.text.table import Row, Table

SHEET_COLUMNS = ("subject", "folder")


class Spellings:
    """Names that differ only in case, spaces or a final dot are one, spelled as it first was."""

    def __init__(self) -> None:
        self._first: dict[str, str] = {}

    def __call__(self, name: str) -> str:
        plain = unicodedata.normalize("NFKC", name).casefold().rstrip(".")
        return self._first.setdefault("".join(plain.split()), name)


@dataclass(frozen=True)
class Member:
    subject: str
    run: Run
    group: str = ""
    # Names the part of the run that has no phase of its own.
    phase: str = ""


@dataclass(frozen=True)
class Cohort:
    members: list[Member]
    # Assumptions and warnings.
    notes: list[str]

    @property
    def simulated(self) -> bool:
        return any(is_simulated(member.run) for member in self.members)

    @property
    def n_corrections(self) -> int:
        return sum(corrections.count(member.run.folder) for member in self.members)

    @property
    def groups(self) -> list[str]:
        return list(dict.fromkeys(member.group for member in self.members if member.group))

    @property
    def definitions(self) -> str:
        """Of the T-wave markers that are pooled: the papers', if any run has those."""
        return min(member.run.definitions for member in self.members)

    def markers(self, table: str, *, floors: bool = False) -> list[Marker]:
        """Noise floors are no subject of a test or a threshold, so they come apart."""
        every = (m for member in self.members for m in markers_of(member.run, table))
        declared = (marker for marker in every if bool(marker.floor_of) == floors)
        return list({marker.column: marker for marker in declared}.values())


def cohort_of_sheet(sheet: Table) -> Cohort:
    """Folders are relative to the sheet."""
    subjects, groups = Spellings(), Spellings()
    group_of: dict[str, str] = {}
    lines: dict[Path, int] = {}
    members = []
    for row in sheet.rows:
        if empty := [column for column in SHEET_COLUMNS if not row[column]]:
            raise sheet.error(row, f"the {empty[0]} is empty. Fill it in, or delete the row.")
        subject, group, run = subjects(row["subject"]), groups(row["group"]), _run(sheet, row)
        if group_of.setdefault(subject, group) != group:
            raise sheet.error(
                row,
                f"subject {subject!r} is in the groups {group_of[subject]!r} and {group!r}. "
                "Give each subject one group, and a name that no other has.",
            )
        if (first := lines.setdefault(run.folder.resolve(), row.line)) != row.line:
            raise sheet.error(row, f"line {first} names this folder too. List each run once.")
        members.append(Member(subject, run, group, row["phase"]))
    if not members:
        raise InputError(f"{sheet.path.name} lists no run. Add a row for each below the header.")
    notes = [*sheet.notes, *_doubts(members)]
    if any(group_of.values()) and (loose := [s for s, group in group_of.items() if not group]):
        notes.append(f"In no group, and so in no comparison of groups: {', '.join(loose)}.")
    return Cohort(members, notes)


def cohort_of_folders(folders: Sequence[Path]) -> Cohort:
    """Each is a run, or holds runs as `analyze --out` leaves them."""
    found: dict[Path, Run] = {}
    for folder in folders:
        inside = [] if (folder / "run.json").exists() else sorted(folder.glob("*/run.json"))
        for path in [path.parent for path in inside] or [folder]:
            run = whole_tables(path)
            found[run.folder.resolve()] = run
    members = [Member(str(run.folder), run) for run in found.values()]
    assumed = "Each run is taken for another subject; if some share one, use a sheet of runs."
    return Cohort(members, [assumed, *_doubts(members)])


def _run(sheet: Table, row: Row) -> Run:
    # A sheet that was typed on Windows works elsewhere too.
    folder = sheet.path.parent / row["folder"].replace("\\", "/")
    try:
        return whole_tables(folder)
    except InputError as error:
        hint = "" if (folder / "run.json").exists() else ", relative to the sheet"
        raise sheet.error(row, f"{error}{hint}") from error


def _on_corrections(runs: list[Run]) -> list[str]:
    states = [(run.folder.name, corrections.status(run.folder)) for run in runs]
    notes = [f"{name}: {warning}" for name, state in states for warning in state.warnings()]
    if total := sum(state.count for _, state in states):
        each = ", ".join(f"{state.count} in {name}" for name, state in states if state.count)
        notes.insert(0, f"The tables hold {counted_corrections(total)} made by eye: {each}.")
    return notes


def _doubts(members: list[Member]) -> list[str]:
    """What makes these runs unfit to be pooled."""
    runs = [member.run for member in members]
    notes = _on_corrections(runs)
    if killed := [run.folder.name for run in runs if not run.info.get("complete")]:
        notes.append(f"Killed or still going, so perhaps incomplete: {', '.join(killed)}.")
    seen: dict[str, list[object]] = {
        "number of leads": [len(run.info.get("leads", [])) for run in runs],
        "version of Torsoscope": [run.info.get("version") for run in runs],
    }
    # A run from before a setting existed was made with its default.
    defaults = msgspec.json.decode(msgspec.json.encode(Settings()))
    settings = [defaults | run.info.get("settings", {}) for run in runs]
    for key in dict.fromkeys(key for each in settings for key in each):
        if key != "definitions":  # never pooled, and no matter to VF markers
            seen[f"setting {key}"] = [each.get(key) for each in settings]
    for name, values in seen.items():
        if len(different := dict.fromkeys(map(str, values))) > 1:
            notes.append(f"The runs differ in the {name}: {', '.join(different)}.")
    if len({is_simulated(run) for run in runs}) > 1:
        notes.append("Some runs are simulated and some are not.")
    return notes
