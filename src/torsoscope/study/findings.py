"""Everything that a study finds in a cohort."""

from statistics import median

from torsoscope.report.declarations import markers_of
from torsoscope.study import contrasts
from torsoscope.study.cohort import Cohort
from torsoscope.study.episodes import (
    PORTIONS,
    distinct,
    episodes_of,
    measured,
    notes_on,
    subject_means,
)
from torsoscope.study.phases import MIN_BEATS, states_of
from torsoscope.study.self_termination import fold_changes
from torsoscope.study.statistics.agreement import Observation, agreement, pairings
from torsoscope.study.statistics.comparisons import counts_verdict
from torsoscope.study.statistics.vulnerability_models import model_vulnerability

MOST_NOISE_SHARE = 0.5


class Findings:
    def __init__(self, cohort: Cohort, beat_kind: str) -> None:
        self.cohort, self.beat_kind = cohort, beat_kind
        groups = cohort.groups

        self.episodes = episodes_of(cohort)
        compared = self.compared = [episode for episode in self.episodes if episode.compared]
        vf_markers = distinct(measured(cohort.markers("window"), compared), compared)
        self.vf_markers = vf_markers
        self.start_end = list(contrasts.start_against_end(compared, vf_markers, groups))
        self.groups = list(contrasts.between_groups(compared, vf_markers, groups))
        self.terminations = list(contrasts.between_terminations(compared, vf_markers, groups))
        self.fold_changes = fold_changes(compared, vf_markers)
        self.endings = contrasts.first_terminations(self.episodes, groups)
        self.endings_verdict = counts_verdict(self.endings)

        states = self.states = states_of(cohort, beat_kind)
        declared = cohort.markers("beat")
        self.beat_markers = [m for m in declared if any(m.column in s.medians for s in states)]
        self.phases = list(contrasts.against_baseline(states, self.beat_markers))
        self.premature = list(contrasts.premature_against_control(states, declared))
        self.models = model_vulnerability(states, declared)

        paired = (
            *pairings([(s.subject, s.phase, s.medians) for s in states], self.beat_markers),
            *pairings(self._portions(), vf_markers),
        )
        self.agreements = [(pairing, agreement(pairing)) for pairing in paired]
        self.notes = [*cohort.notes, *notes_on(self.episodes), *self._notes_on_states()]
        self.notes += [*self._notes_on_definitions(), *self._notes_on_noise()]
        self.notes += self._notes_on_unheard_noise()

    def _portions(self) -> list[Observation]:
        """Each subject's mean "VF start" and "VF end"."""
        observations: dict[tuple[str, str], dict[str, float]] = {}
        for portion in PORTIONS:
            for marker in self.vf_markers:
                for subject, mean in subject_means(self.compared, portion, marker.column).items():
                    observations.setdefault((subject, portion), {})[marker.column] = mean
        return [(subject, portion, values) for (subject, portion), values in observations.items()]

    def _notes_on_definitions(self) -> list[str]:
        cohort = self.cohort
        runs = [member.run for member in cohort.members]
        if others := [run.folder.name for run in runs if run.definitions != cohort.definitions]:
            return [
                "Left out of Asy, Kurt and the other markers that depend on the setting "
                f"`definitions`, since they have Torsoscope's and the rest the papers': "
                f"{', '.join(others)}. Analyse their recordings again."
            ]
        if cohort.definitions != "paper" and self.beat_markers:
            return ["The T-wave markers have Torsoscope's definitions, not their papers'."]
        return []

    def _notes_on_noise(self) -> list[str]:
        observed = [state.medians for state in self.states]
        for portion in PORTIONS:
            observed += [
                {
                    c.removeprefix(f"{portion}_"): v
                    for c, v in e.row.items()
                    if c.startswith(portion)
                }
                for e in self.compared
            ]
        tested = {marker.column: marker.label for marker in (*self.vf_markers, *self.beat_markers)}
        noisy = []
        for table in ("window", "beat"):
            for floor in self.cohort.markers(table, floors=True):
                pairs = [(each.get(floor.column), each.get(floor.floor_of)) for each in observed]
                shares = [low / value for low, value in pairs if low is not None and value]
                if floor.floor_of in tested and shares and median(shares) > MOST_NOISE_SHARE:
                    noisy.append(tested[floor.floor_of])
        return [f"Noise could explain over half of: {'; '.join(noisy)}."] if noisy else []

    def _notes_on_unheard_noise(self) -> list[str]:
        unheard = [
            member.run.folder.name
            for member in self.cohort.members
            if not any(marker.floor_of for marker in markers_of(member.run, "beat"))
        ]
        if not (unheard and self.beat_markers):
            return []
        return [
            "Analysed by a version that measured no noise, so that the V-index, NMSE, the residuum "
            f"and Kurt may be artefact: {', '.join(unheard)}. Analyse their recordings again."
        ]

    def _notes_on_states(self) -> list[str]:
        notes = []
        named = [state for state in self.states if state.phase]
        if bare := [f"{state.subject} in {state.phase}" for state in named if not state.medians]:
            notes.append(
                f"No T-wave markers, for want of {MIN_BEATS} measured {self.beat_kind} beats: "
                f"{', '.join(bare)}."
            )
        based = {state.subject for state in self.states if state.is_baseline}
        if baseless := dict.fromkeys(s.subject for s in named if s.subject not in based):
            notes.append(f"No baseline was set or named for {', '.join(baseless)}.")
        return notes
