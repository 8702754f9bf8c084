"""The markers that rest on an SVD, against plain versions of the papers' equations."""

from itertools import combinations, permutations

import numpy as np
import pytest
from scipy.signal import savgol_filter

from tests.markers.twave.beats import (
    Body,
    dipole_beat,
    make_leads,
    measure_on_marks,
)
from torsoscope.core.settings import Settings
from torsoscope.engine.repolarization.beat_markers import Repolarization


def sample(beat, t_s):
    return round((t_s - beat.wave.start_s) * beat.wave.fs)


def t_matrix(beat):
    """(leads, samples), as the papers write it."""
    smoothed = savgol_filter(beat.wave.mv, 25, 3, axis=0)
    return smoothed[sample(beat, beat.t_on_s) : sample(beat, beat.t_end_s) + 1].T


def angle(a, b):
    return np.degrees(np.arccos(a @ b / np.linalg.norm(a) / np.linalg.norm(b)))


@pytest.fixture(scope="module", params=[8, 60])
def run(request):
    body = Body(request.param)
    beats = [body.beat(k) for k in range(10)]
    return beats, measure_on_marks(beats)[-1].values


def test_cr_and_the_residuum(run):
    beats, values = run
    energies = np.linalg.svd(t_matrix(beats[-1]), compute_uv=False) ** 2
    assert values["cr_pct"] == pytest.approx(100 * np.sqrt(energies[1:].sum() / energies.sum()))
    assert values["twr_pct"] == pytest.approx(100 * energies[3:].sum() / energies.sum(), rel=1e-4)
    assert values["t_dipolar_mv2_ms"] == pytest.approx(2 * energies[:3].sum())
    assert values["t_nondipolar_mv2_ms"] == pytest.approx(2 * energies[3:].sum(), rel=1e-4)


def test_nmse_is_the_mean_over_leads_and_ordered_pairs_of_beats(run):
    beats, values = run
    waves = [(y - y.mean(1, keepdims=True)) / np.ptp(y, 1)[:, None] for y in map(t_matrix, beats)]
    axes = [np.linalg.svd(y, full_matrices=False)[0][:, :3] for y in waves]
    errors = [
        ((waves[j] - axes[i] @ np.linalg.pinv(axes[i]) @ waves[j]) ** 2).sum(1)
        / (waves[j] ** 2).sum(1)
        for i, j in permutations(range(10), 2)
    ]
    assert values["nmse_pct"] == pytest.approx(100 * np.mean(errors), rel=1e-4)


def test_theta_rt_and_morphology_dispersion(run):
    beats, values = run
    beat = beats[-1]
    whole = beat.wave.mv[sample(beat, beat.qrs_on_s) : sample(beat, beat.t_end_s) + 1].T
    axes = np.linalg.svd(whole, full_matrices=False)[0][:, :3]
    loop, t_loop = axes.T @ whole, axes.T @ t_matrix(beat)
    r_peak = np.linalg.norm(loop[:, :40], axis=0).argmax()
    t_peak = np.linalg.norm(t_loop, axis=0).argmax()
    angles = [angle(s, t_loop[:, t_peak]) for s in loop.T[r_peak - 7 : r_peak + 8]]
    tcrt = np.mean(np.cos(np.radians(angles)))
    assert values["theta_rt_deg"] == pytest.approx(np.degrees(np.arccos(tcrt)), abs=1)

    parts = {"": t_loop, "_rise": t_loop[:, : t_peak + 1], "_fall": t_loop[:, t_peak:]}
    for part, s in parts.items():
        u, sigma, _ = np.linalg.svd(axes @ s, full_matrices=False)
        for name, z in (("utmd", u[:, :2]), ("tmd", u[:, :2] * sigma[:2])):
            expected = np.mean([angle(a, b) for a, b in combinations(z, 2)])
            assert values[f"{name}{part}_deg"] == pytest.approx(expected, abs=0.01)


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize(
    ("baseline_deg", "theta_pt"), [(30, lambda d: d), (150, lambda d: 180 - d)]
)
def test_theta_pt_follows_the_t_wave_round_without_jumping(sign, baseline_deg, theta_pt):
    repolarization = Repolarization(make_leads(20), Settings(definitions="torsoscope"))
    for number in range(3):
        repolarization.measure(dipole_beat(baseline_deg, number, sign))
    assert repolarization.set_baseline()["theta_pt_deg"] == pytest.approx(30, abs=0.1)
    for number, t_deg in enumerate((10, 60, 100, 170), start=3):
        values = repolarization.measure(dipole_beat(t_deg, number, sign)).values
        assert values["theta_rt_deg"] == pytest.approx(t_deg, abs=0.1)
        assert values["theta_pt_deg"] == pytest.approx(theta_pt(t_deg), abs=0.1)


def test_without_a_baseline_the_first_full_run_stands_in():
    measured = measure_on_marks([dipole_beat(30 if k < 10 else 150, k) for k in range(25)])
    assert measured[8].reasons["theta_pt_deg"] == "needs a baseline, or 10 like beats"
    assert measured[9].values["theta_pt_deg"] == pytest.approx(30, abs=0.1)
    assert measured[-1].values["theta_pt_deg"] == pytest.approx(150, abs=0.1)


def test_a_t_loop_that_is_a_line_has_no_unnormalized_dispersion():
    [measured] = measure_on_marks([dipole_beat(30, 0)])
    assert measured.reasons["utmd_deg"] == "the T loop is a line"
    assert measured.values["cr_pct"] == pytest.approx(0, abs=1e-4)
