"""A cohort's VF episodes, with each marker at "VF start" and "VF end"."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass
from statistics import fmean
from typing import Any

from torsoscope.core.marker import Marker
from torsoscope.engine.episodes.tracker import MIN_COMPARED_S
from torsoscope.markers.catalogue import ECG12_PREFIX
from torsoscope.report.wording import counted
from torsoscope.study.cohort import Cohort, Member

PORTIONS = {"start": "VF start", "end": "VF end"}


@dataclass(frozen=True)
class StudyEpisode:
    member: Member
    # Of episodes.csv.
    row: dict[str, Any]

    def value(self, portion: str, column: str) -> float | None:
        return self.row.get(f"{portion}_{column}")

    @property
    def termination(self) -> str:
        return self.row.get("termination", "")

    @property
    def compared(self) -> bool:
        """It lasted long enough to have both portions, and it has ended."""
        return self.row.get("vf_end_s") is not None


def episodes_of(cohort: Cohort) -> list[StudyEpisode]:
    return [StudyEpisode(m, row) for m in cohort.members for row in m.run.rows("episodes")]


def measured(markers: list[Marker], episodes: list[StudyEpisode]) -> list[Marker]:
    def has(column: str) -> bool:
        return any(e.value(portion, column) is not None for e in episodes for portion in PORTIONS)

    return [marker for marker in markers if has(marker.column)]


def distinct(markers: list[Marker], episodes: list[StudyEpisode]) -> list[Marker]:
    """Without the 12-lead twins of a plain ECG, which only repeat the other markers."""

    def repeats(twin: str) -> bool:
        column = twin.removeprefix(ECG12_PREFIX)
        return column != twin and all(
            e.value(portion, twin) == e.value(portion, column)
            for e in episodes
            for portion in PORTIONS
        )

    return [marker for marker in markers if not repeats(marker.column)]


def subject_means(episodes: Iterable[StudyEpisode], portion: str, column: str) -> dict[str, float]:
    """One value for each subject, since its episodes are not independent."""
    values: defaultdict[str, list[float]] = defaultdict(list)
    for episode in episodes:
        if (value := episode.value(portion, column)) is not None:
            values[episode.member.subject].append(value)
    return {subject: fmean(seen) for subject, seen in values.items()}


def paired_means(
    episodes: Iterable[StudyEpisode], column: str
) -> tuple[dict[str, float], dict[str, float]]:
    """Start and end, over the episodes that have both."""
    whole = [e for e in episodes if all(e.value(p, column) is not None for p in PORTIONS)]
    return subject_means(whole, "start", column), subject_means(whole, "end", column)


def notes_on(episodes: list[StudyEpisode]) -> list[str]:
    notes = []
    if short := sum(not episode.compared for episode in episodes):
        notes.append(
            f"Left out of start against end: {counted(short, 'episode')} "
            f"under {MIN_COMPARED_S:g} s or still open."
        )
    if cut := sum(e.compared and e.termination == "interrupted" for e in episodes):
        notes.append(
            f'In {counted(cut, "episode")} the signal stopped first; "VF end" is the last 4 s seen.'
        )
    if unknown := sum(e.termination == "unknown" for e in episodes):
        notes.append(
            f"In no comparison of terminations: {counted(unknown, 'episode')} of unknown ending."
        )
    return notes
