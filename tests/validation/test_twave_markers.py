"""The T-wave markers through the whole engine, on simulated hearts and on a real ECG.

`python -m tests.validation.test_twave_markers` prints the V-index's error on more subjects.
"""

import numpy as np
import pytest

from torsoscope.markers.catalogue import declared
from torsoscope.runs.analyze import analyze
from torsoscope.simulation import simulate
from torsoscope.sources import open_recording

DISPERSIONS_MS = (20, 30, 40)
COLUMNS = [marker.column for marker in declared("twave")]


def v_index_error(rig, dispersion_ms, seed, duration_s):
    """The last V-index over the true dispersion, minus one, with 5 µV of noise."""
    heart = {"dispersion_ms": dispersion_ms, "rate_bpm": 75}
    simulation = simulate("sinus", rig, seed, duration_s=duration_s, noise_uv=5, **heart)
    values = [row["v_index_ms"] for row in analyze(simulation)["beats"]]
    last = [value for value in values if value is not None][-1]
    return last / simulation.truth.beats[-1].dispersion_ms - 1


@pytest.mark.parametrize(("seed", "dispersion_ms"), list(enumerate(DISPERSIONS_MS)))
def test_the_v_index_is_within_20_percent_of_a_simulated_dispersion(seed, dispersion_ms):
    assert abs(v_index_error("tank", dispersion_ms, seed, duration_s=43)) <= 0.2


def test_the_60_s_ptb_record_gives_a_v_index(data):
    beats = analyze(open_recording(data / "ptb" / "patient165_s0323lre.mat", unit="mV"))["beats"]
    values = [row["v_index_ms"] for row in beats if row["v_index_ms"] is not None]
    assert len(values) >= 5
    assert 10 < min(values) <= max(values) < 50


@pytest.fixture(scope="module")
def drugs():
    simulation = simulate("dofetilide-pinacidil", "ecg12")
    return simulation.truth, analyze(simulation)


@pytest.mark.xdist_group("drugs")
@pytest.mark.parametrize("column", ["tpeak_tend_ms", "t_width_ms", "v_index_ms"])
def test_in_the_drug_scenario_markers_rise_with_the_true_dispersion(drugs, column):
    truth, tables = drugs
    assert [row["phase"] for row in tables["phases"]] == [phase.phase for phase in truth.phases]
    assert (np.diff([phase.dispersion_ms for phase in truth.phases]) > 0).all()
    assert (np.diff([row[column] for row in tables["phases"]]) > 0).all()


@pytest.mark.xdist_group("drugs")
def test_every_marker_is_given_as_a_change_from_baseline(drugs):
    _, tables = drugs
    baseline, _, last = tables["phases"]
    for column in COLUMNS:
        assert any(row[f"change_{column}"] is not None for row in tables["beats"]), column
        moved = last[f"change_{column}"] - baseline[f"change_{column}"]
        assert moved == pytest.approx(last[column] - baseline[column]), column
    assert abs(baseline["change_theta_pt_deg"]) < 5


def main():
    for rig, n_seeds in (("tank", 1), ("vest", 2), ("ecg12", 6)):
        for k, dispersion_ms in enumerate(DISPERSIONS_MS):
            seeds = range(k * n_seeds, (k + 1) * n_seeds)
            errors = 100 * np.array([v_index_error(rig, dispersion_ms, seed, 80) for seed in seeds])
            print(
                f"V-index, simulated {rig}, {dispersion_ms} ms: error {errors.mean():+.0f} %"
                f" ({errors.min():+.0f} to {errors.max():+.0f}),"
                f" {(abs(errors) <= 20).sum()} of {n_seeds} within 20 %",
                flush=True,
            )


if __name__ == "__main__":
    main()
