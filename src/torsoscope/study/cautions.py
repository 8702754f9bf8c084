"""What a reader should know of a study's markers before trusting its tests."""

from collections.abc import Iterator
from statistics import median

from torsoscope.core.marker import Marker
from torsoscope.report.declarations import markers_of
from torsoscope.study.cohort import Cohort
from torsoscope.study.episodes import PORTIONS, StudyEpisode
from torsoscope.study.phases import MIN_BEATS, State

MOST_NOISE_SHARE = 0.5


def on_states(states: list[State], beat_kind: str) -> Iterator[str]:
    named = [state for state in states if state.phase]
    if bare := [f"{state.subject} in {state.phase}" for state in named if not state.medians]:
        yield (
            f"No T-wave markers, for want of {MIN_BEATS} measured {beat_kind} beats: "
            f"{', '.join(bare)}."
        )
    based = {state.subject for state in states if state.is_baseline}
    if baseless := dict.fromkeys(s.subject for s in named if s.subject not in based):
        yield f"No baseline was set or named for {', '.join(baseless)}."


def on_definitions(cohort: Cohort, beat_markers: list[Marker]) -> Iterator[str]:
    runs = [member.run for member in cohort.members]
    if others := [run.folder.name for run in runs if run.definitions != cohort.definitions]:
        yield (
            "Left out of Asy, Kurt and the other markers that depend on the setting "
            "`definitions`, since they have Torsoscope's and the rest the papers': "
            f"{', '.join(others)}. Analyse their recordings again."
        )
    elif cohort.definitions != "paper" and beat_markers:
        yield "The T-wave markers have Torsoscope's definitions, not their papers'."


def on_noise(
    cohort: Cohort, states: list[State], episodes: list[StudyEpisode], tested: list[Marker]
) -> Iterator[str]:
    labels, noisy = {marker.column: marker.label for marker in tested}, []
    for floor in (*cohort.markers("window", floors=True), *cohort.markers("beat", floors=True)):
        columns = floor.column, floor.floor_of
        pairs = [[state.medians.get(column) for column in columns] for state in states]
        pairs += [[e.value(p, column) for column in columns] for e in episodes for p in PORTIONS]
        shares = [low / value for low, value in pairs if low is not None and value]
        if floor.floor_of in labels and shares and median(shares) > MOST_NOISE_SHARE:
            noisy.append(labels[floor.floor_of])
    if noisy:
        yield f"Noise could explain over half of: {'; '.join(noisy)}."


def on_unheard_noise(cohort: Cohort, beat_markers: list[Marker]) -> Iterator[str]:
    unheard = [
        member.run.folder.name
        for member in cohort.members
        if not any(marker.floor_of for marker in markers_of(member.run, "beat"))
    ]
    if unheard and beat_markers:
        yield (
            "Analysed by a version that measured no noise, so that the V-index, NMSE, the residuum "
            f"and Kurt may be artefact: {', '.join(unheard)}. Analyse their recordings again."
        )
