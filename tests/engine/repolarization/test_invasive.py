"""The simulated tank and sock, through the whole engine."""

import numpy as np
import pytest

from torsoscope.core.results import Beat, Window
from torsoscope.runs.analyze import Reading
from torsoscope.simulation import simulate

CYCLE = "intracardiac_cycle_length_ms"
pytestmark = pytest.mark.xdist_group("tank-sock")


@pytest.fixture(scope="module")
def simulation():
    steps = [
        {"do": "change", "dofetilide_ms": 55, "pinacidil_ms": 40},
        {"do": "sinus", "duration_s": 5},
        {"do": "vf", "duration_s": 4},
    ]
    bad_leads = [{"label": "S7", "fault": "railed"}]
    return simulate({"steps": steps}, "tank-sock", bad_leads=bad_leads)


@pytest.fixture(scope="module")
def results(simulation):
    return list(Reading(simulation, None, 0.0, None).results())


@pytest.fixture(scope="module")
def beats(simulation, results):
    """Sinus beats, each with the true activation and recovery under the sock, from QRS onset."""
    patches = list(simulation.truth.sock_patches.values())
    true_s = np.array([beat.t_s for beat in simulation.truth.beats])
    found = []
    for beat in results:
        if isinstance(beat, Beat) and beat.t_s < 4:
            times_s = simulation.patch_times_s(int(np.abs(true_s - beat.t_s).argmin()))
            found.append((beat.measured, *(1000 * (t[patches] - beat.qrs_on_s) for t in times_s)))
    assert len(found) >= 4
    return found


def test_each_electrode_has_the_times_of_the_muscle_under_it(simulation, beats):
    railed = np.array([label == "S7" for label in simulation.truth.sock_patches])
    for measured, activation_ms, recovery_ms in beats:
        found = measured.per_lead
        assert np.isnan([found["activation_ms"][railed], found["repolarization_ms"][railed]]).all()
        assert found["activation_ms"][~railed] == pytest.approx(activation_ms[~railed], abs=1)
        assert found["repolarization_ms"][~railed] == pytest.approx(recovery_ms[~railed], abs=5)


def test_gradients_and_spreads_are_the_true_ones(simulation, beats):
    sock = [e for e in simulation.description.montage.electrodes if e.group == "sock"]
    lad, left = np.array([(e.region == "LAD", e.side == "left") for e in sock]).T
    measured, _, true_ms = beats[-1]
    expected = {
        "rtg_global_ms": abs(true_ms[lad].mean() - true_ms[~lad].mean()),
        "rtg_lv_rv_ms": abs(true_ms[left].mean() - true_ms[~left].mean()),
        "rt_spread_ms": np.ptp(np.percentile(true_ms, [10, 90])),
        "rt_sd_ms": true_ms.std(),
    }
    assert expected["rtg_global_ms"] > 50
    assert {column: measured.values[column] for column in expected} == pytest.approx(
        expected, abs=4
    )


def test_cycle_length_is_given_in_vf_and_only_then(simulation, results):
    (episode,) = simulation.truth.episodes
    windows = [result for result in results if isinstance(result, Window)]
    assert all(CYCLE in w.measured.reasons for w in windows if w.t_s < episode.onset_s)
    during = [w for w in windows if episode.onset_s + 0.8 < w.t_s < episode.end_s]
    cycles_ms = [window.measured.values[CYCLE] for window in during]
    assert np.mean(cycles_ms) == pytest.approx(episode.start_cycle_ms, abs=8)
