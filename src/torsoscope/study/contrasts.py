"""The questions that a study asks, each of every marker."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from functools import partial
from itertools import combinations

import numpy as np

from torsoscope.core.arrays import Ints
from torsoscope.core.marker import Marker
from torsoscope.study.episodes import PORTIONS, StudyEpisode, paired_means, subject_means
from torsoscope.study.phases import State
from torsoscope.study.premature import earliest_means
from torsoscope.study.statistics.comparisons import (
    BySubject,
    Comparison,
    paired,
    unpaired,
    with_holm,
)

TERMINATIONS = ("shocked", "self-terminated")

Sides = tuple[BySubject, BySubject]


@dataclass(frozen=True)
class Contrast:
    question: str
    # Which subjects, episodes or portion.
    scope: str
    names: tuple[str, str]
    markers: list[Marker]
    # Both by marker column.
    values: Mapping[str, Sides]
    comparisons: dict[str, Comparison]

    def remarks(self, shown: list[Marker]) -> tuple[list[str], list[str]]:
        """Those that hold for all of these markers, and those that hold for some."""
        each = [self.comparisons[m.column].verdict.remarks for m in shown if m in self.markers]
        every = dict.fromkeys(remark for remarks in each for remark in remarks)
        shared = [remark for remark in every if all(remark in remarks for remarks in each)]
        return shared, [remark for remark in every if remark not in shared]


def start_against_end(
    episodes: list[StudyEpisode], markers: list[Marker], groups: list[str]
) -> Iterator[Contrast]:
    """In all episodes, then in each group and termination that is only a part of them."""
    parts = {f"Group: {g}": [e for e in episodes if e.member.group == g] for g in groups}
    parts |= {t.capitalize(): [e for e in episodes if e.termination == t] for t in TERMINATIONS}
    parts = {scope: part for scope, part in parts.items() if len(part) < len(episodes)}
    for scope, part in ({"All episodes": episodes} | parts).items():
        values = {marker.column: paired_means(part, marker.column) for marker in markers}
        names = PORTIONS["start"], PORTIONS["end"]
        yield from _contrast("start against end", scope, names, markers, values, paired)


def between_groups(
    episodes: list[StudyEpisode], markers: list[Marker], groups: list[str]
) -> Iterator[Contrast]:
    for names in combinations(groups, 2):
        first, second = ([e for e in episodes if e.member.group == name] for name in names)
        for portion, scope in PORTIONS.items():
            values = _means(first, second, portion, markers)
            yield from _contrast("groups", scope, names, markers, values, unpaired)


def between_terminations(
    episodes: list[StudyEpisode], markers: list[Marker], groups: list[str]
) -> Iterator[Contrast]:
    """In all episodes, then in each group that is only a part of them."""
    yield from _terminations(episodes, markers, "")
    for group in groups:
        if len(part := [e for e in episodes if e.member.group == group]) < len(episodes):
            yield from _terminations(part, markers, f", group: {group}")


def _terminations(
    episodes: list[StudyEpisode], markers: list[Marker], where: str
) -> Iterator[Contrast]:
    """Subjects with one kind of ending are compared with each other, the rest with themselves."""
    sides = [[e for e in episodes if e.termination == name] for name in TERMINATIONS]
    both = set.intersection(*({episode.member.subject for episode in side} for side in sides))
    kinds = (
        (False, ", subjects with one kind of ending" if both else "", unpaired),
        (True, ", subjects with both endings", paired),
    )
    for has_both, who, compare in kinds:
        first, second = ([e for e in s if (e.member.subject in both) == has_both] for s in sides)
        for portion, when in PORTIONS.items():
            values = _means(first, second, portion, markers)
            scope = when + where + who
            yield from _contrast("terminations", scope, TERMINATIONS, markers, values, compare)


def first_terminations(episodes: list[StudyEpisode], groups: list[str]) -> Ints:
    """(groups, terminations): how each subject's first episode with a known ending ended."""
    counts = np.zeros((len(groups), len(TERMINATIONS)), dtype=np.int64)
    counted = set()
    for episode in episodes:
        subject, group = episode.member.subject, episode.member.group
        if group and episode.termination in TERMINATIONS and subject not in counted:
            counted.add(subject)
            counts[groups.index(group), TERMINATIONS.index(episode.termination)] += 1
    return counts


def against_baseline(states: list[State], markers: list[Marker]) -> Iterator[Contrast]:
    def by_subject(chosen: list[State], column: str) -> BySubject:
        return {s.subject: s.medians[column] for s in chosen if column in s.medians}

    baselines = [state for state in states if state.is_baseline]
    later = [state for state in states if state.phase and not state.is_baseline]
    for phase in dict.fromkeys(state.phase for state in later):
        during = [state for state in later if state.phase == phase]
        values = {
            m.column: (by_subject(baselines, m.column), by_subject(during, m.column))
            for m in markers
        }
        yield from _contrast("phases", phase, ("Baseline", phase), markers, values, paired)


def premature_against_control(states: list[State], markers: list[Marker]) -> Iterator[Contrast]:
    """In each phase, by Wilcoxon's test as in Arini."""
    names, compare = ("Control", "Premature"), partial(paired, by_rank=True)
    for phase in dict.fromkeys(state.phase for state in states):
        means = {s.subject: earliest_means(s.premature) for s in states if s.phase == phase}
        values = {}
        for column in (marker.column for marker in markers):
            pairs = {subject: own[column] for subject, own in means.items() if column in own}
            values[column] = (
                {s: p[0] for s, p in pairs.items()},
                {s: p[1] for s, p in pairs.items()},
            )
        scope = phase or "Unnamed phase"
        yield from _contrast("premature against control", scope, names, markers, values, compare)


def _means(
    first: list[StudyEpisode], second: list[StudyEpisode], portion: str, markers: list[Marker]
) -> dict[str, Sides]:
    return {
        m.column: (
            subject_means(first, portion, m.column),
            subject_means(second, portion, m.column),
        )
        for m in markers
    }


def _contrast(
    question: str,
    scope: str,
    names: tuple[str, str],
    markers: list[Marker],
    values: Mapping[str, Sides],
    compare: Callable[[BySubject, BySubject], Comparison],
) -> Iterator[Contrast]:
    """Nothing, unless some marker has values on both sides."""
    found = {column: compare(*sides) for column, sides in values.items()}
    found = {column: c for column, c in found.items() if c.first.n and c.second.n}
    if found:
        present = [marker for marker in markers if marker.column in found]
        yield Contrast(question, scope, names, present, values, with_holm(found))
