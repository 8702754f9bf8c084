"""Through the whole engine, against the simulator's truth."""

import numpy as np
import pytest

from torsoscope.core.analysis import Analysis
from torsoscope.core.species import SPECIES
from torsoscope.runs.analyze import analyze
from torsoscope.simulation import simulate


def matched(simulation, rows):
    """Each true beat with the row of its complex, if it has one."""
    for true in simulation.truth.beats:
        for row in rows:
            if abs(row["t_s"] - true.t_s) < 0.08:
                yield true, row


@pytest.mark.parametrize(
    ("rig", "heart"),
    [("rabbit", {}), ("ecg12", {"rate_bpm": 120}), ("ecg12", {"qt_ms": 700, "rate_bpm": 55})],
)
def test_t_end_is_near_the_end_of_recovery_without_a_preset(rig, heart):
    simulation = simulate("sinus", rig, duration_s=7, **heart)
    pairs = list(matched(simulation, analyze(simulation, Analysis())["beats"]))[:-1]
    assert len(pairs) >= 4
    for true, row in pairs:
        assert row["qrs_on_s"] == pytest.approx(true.qrs_on_s, abs=0.015)
        assert row["t_end_s"] - true.qrs_on_s == pytest.approx(
            true.t_end_s - true.qrs_on_s, rel=0.07
        )


def test_paced_beats_have_t_waves_but_not_the_one_under_s2_nor_vf():
    steps = [{"do": "sinus", "duration_s": 3}, {"do": "pace", "s2_ms": [340]}]
    simulation = simulate({"steps": [*steps, {"do": "vf", "duration_s": 4}]}, "ecg12")
    rows = analyze(simulation)["beats"]
    *train, under_s2, s2 = (pair for pair in matched(simulation, rows) if pair[0].kind == "paced")
    for true, row in (*train, s2):
        assert row["t_end_s"] == pytest.approx(true.t_end_s, abs=0.03)
    assert (under_s2[1]["t_end_s"], under_s2[1]["reason"]) == (
        None,
        "T wave cut off by the next beat",
    )
    (episode,) = simulation.truth.episodes
    assert not [r for r in rows if episode.onset_s < r["t_s"] < episode.end_s and r["t_end_s"]]


@pytest.mark.parametrize("preset", SPECIES)
def test_s2_beats_have_their_t_end_in_every_species(preset):
    steps = [{"do": "sinus", "duration_s": 3}, {"do": "pace", "s2_ms": [400, 320]}]
    simulation = simulate({"steps": steps}, "ecg12", preset=preset)
    rows, truth = analyze(simulation, preset=preset)["beats"], simulation.truth
    paced = [beat for beat in truth.beats if beat.kind == "paced"]
    assert len(paced) == 18
    for true in paced[8::9]:
        row = min(rows, key=lambda row: abs(row["t_s"] - true.t_s))
        assert row["t_end_s"] == pytest.approx(true.t_end_s, abs=0.015)
        assert row["qrs_ms"] < 0.7 * row["qt_ms"]


def test_drugs_that_disperse_recovery_lengthen_tpeak_to_tend():
    rest = {"do": "sinus", "duration_s": 4}
    drugs = [{"do": "change", "dofetilide_ms": 55}, {"do": "change", "pinacidil_ms": 55}]
    simulation = simulate({"steps": [rest, drugs[0], rest, drugs[1], rest]}, "ecg12")
    pairs = list(matched(simulation, analyze(simulation)["beats"]))[:-1]
    true_ms = np.array([true.dispersion_ms for true, _ in pairs])
    found_ms = np.array([1000 * (row["t_end_s"] - row["t_peak_s"]) for _, row in pairs])
    assert np.ptp(true_ms) > 10
    assert np.corrcoef(true_ms, found_ms)[0, 1] > 0.9
    for true, row in pairs:
        assert row["t_end_s"] == pytest.approx(true.t_end_s, abs=0.035)
