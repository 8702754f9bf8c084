"""Everything that a study finds in a cohort."""

from torsoscope.study import cautions, contrasts
from torsoscope.study.cohort import Cohort
from torsoscope.study.episodes import (
    PORTIONS,
    distinct,
    episodes_of,
    measured,
    notes_on,
    subject_means,
)
from torsoscope.study.phases import states_of
from torsoscope.study.self_termination import fold_changes
from torsoscope.study.statistics.agreement import Observation, agreement, pairings
from torsoscope.study.statistics.comparisons import counts_verdict
from torsoscope.study.vulnerability_models import model_vulnerability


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
        self.notes = [
            *cohort.notes,
            *notes_on(self.episodes),
            *cautions.on_states(states, beat_kind),
            *cautions.on_definitions(cohort, self.beat_markers),
            *cautions.on_noise(cohort, states, compared, [*vf_markers, *self.beat_markers]),
            *cautions.on_unheard_noise(cohort, self.beat_markers),
        ]

    def _portions(self) -> list[Observation]:
        """Each subject's mean "VF start" and "VF end"."""
        observations: dict[tuple[str, str], dict[str, float]] = {}
        for portion in PORTIONS:
            for marker in self.vf_markers:
                for subject, mean in subject_means(self.compared, portion, marker.column).items():
                    observations.setdefault((subject, portion), {})[marker.column] = mean
        return [(subject, portion, values) for (subject, portion), values in observations.items()]
