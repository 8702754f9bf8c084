"""Each subject's state in each phase: its T-wave and sock markers, and its S1-S2 attempts."""

from bisect import bisect
from collections import defaultdict
from dataclasses import dataclass, field

import numpy as np
from msgspec.structs import replace

from torsoscope.core.results import Attempt
from torsoscope.engine.repolarization.baseline_choice import standing_s
from torsoscope.markers.twave.papers import BY_DEFINITIONS
from torsoscope.runs.corrections.amending import REJECTED
from torsoscope.runs.vulnerability import Scan, read_attempts, scans_of
from torsoscope.study.cohort import Cohort, Member, Spellings
from torsoscope.study.premature import PrematurePair, pair_of

# A median of fewer beats is at the mercy of two bad ones.
MIN_BEATS = 5
# A premature beat and its controls lie within this of their S2.
_NEAR_S2_S = 4.0


@dataclass
class State:
    """One subject in one phase, over all the subject's runs."""

    subject: str
    group: str
    phase: str
    is_baseline: bool = False
    n_beats: int = 0
    # By marker column.
    medians: dict[str, float] = field(default_factory=dict)
    attempts: list[Attempt] = field(default_factory=list)
    premature: list[PrematurePair] = field(default_factory=list)

    @property
    def scans(self) -> list[Scan]:
        return scans_of(self.attempts)

    @property
    def window_ms(self) -> float | None:
        """Over all sites."""
        return self.scans[-1].window_ms if self.attempts else None


def states_of(cohort: Cohort, beat_kind: str) -> list[State]:
    """Only beats of one kind count, since a phase's S1 and S2 beats have other T waves."""
    columns = [m.column for m in (*cohort.markers("beat"), *cohort.markers("beat", floors=True))]
    alike = [column for column in columns if column not in BY_DEFINITIONS]
    subjects: defaultdict[str, list[Member]] = defaultdict(list)
    for member in cohort.members:
        subjects[member.subject].append(member)
    phases, sites = Spellings(), Spellings()
    states = []
    for members in subjects.values():
        subject = _Subject(members[0], phases, sites)
        for member in members:
            pooled = member.run.definitions == cohort.definitions
            subject.read(member, beat_kind, columns if pooled else alike)
        states += subject.states()
    return states


class _Subject:
    def __init__(self, member: Member, phases: Spellings, sites: Spellings) -> None:
        self._subject, self._group = member.subject, member.group
        self._phases, self._sites = phases, sites
        self._states: dict[str, State] = {}
        self._values: defaultdict[tuple[str, str], list[float]] = defaultdict(list)
        # The phase in which the operator first set a baseline.
        self._baseline: str | None = None
        # The same, if that was done in review, which outweighs a phase's name.
        self._chosen: str | None = None

    def read(self, member: Member, beat_kind: str, columns: list[str]) -> None:
        events = [event for event in member.run.rows("events") if "baseline" in str(event["kind"])]
        stand_s = standing_s((float(event["t_s"] or 0), str(event["kind"])) for event in events)
        events = [event for event in events if event["t_s"] in stand_s]
        corrected = [event for event in events if event.get("corrected")]
        set_s = next((float(event["t_s"] or 0) for event in corrected or events), None)
        baseline, attempts = None, read_attempts(member.run)
        s2_s, near_s2 = sorted(attempt.t_s for attempt in attempts), []
        for beat in member.run.rows("beats"):
            t_s = float(beat["t_s"] or 0)
            if bisect(s2_s, t_s - _NEAR_S2_S) < bisect(s2_s, t_s + _NEAR_S2_S):
                near_s2.append(beat)
            state = self._state(str(beat["phase"]) or member.phase)
            if set_s is not None and (baseline is None or t_s <= set_s):
                baseline = state.phase
            if beat["kind"] == beat_kind and beat["reason"] != REJECTED:
                state.n_beats += 1
                for column in columns:
                    if isinstance(value := beat.get(column), float):
                        self._values[state.phase, column].append(value)
        if self._baseline is None:
            self._baseline = baseline
        if corrected and self._chosen is None:
            self._chosen = baseline
        for attempt in attempts:
            state = self._state(attempt.phase or member.phase)
            named = replace(attempt, phase=state.phase, site=self._sites(attempt.site))
            state.attempts.append(named)
            if pair := pair_of(named, near_s2, columns):
                state.premature.append(pair)

    def states(self) -> list[State]:
        for (phase, column), values in self._values.items():
            if len(values) >= MIN_BEATS:
                self._states[phase].medians[column] = float(np.median(values))
        named = (phase for phase in self._states if phase.casefold() == "baseline")
        baseline = next(named, self._baseline) if self._chosen is None else self._chosen
        if baseline is not None:
            self._states[baseline].is_baseline = True
        return list(self._states.values())

    def _state(self, name: str) -> State:
        phase = self._phases(name)
        if phase not in self._states:
            self._states[phase] = State(self._subject, self._group, phase)
        return self._states[phase]
