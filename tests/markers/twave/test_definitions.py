"""The papers' definitions, which are the default, against plain NumPy."""

import numpy as np
import pytest
from msgspec.structs import replace
from scipy.signal import savgol_filter

from tests.markers.twave.beats import Body, dipole_beat, gaussian, make_beat, measure_all, times_ms
from tests.markers.twave.references import asy_and_kurt, where_the_slope_is
from torsoscope.markers.twave.papers import BY_DEFINITIONS

T = times_ms(500)


def test_asy_and_kurt_begin_at_three_tenths_of_the_median_r_to_t_end():
    wave = gaussian(T, 300, np.where(T < 300, 60, 35))
    beat = make_beat(np.outer(wave, (1, -1, 1)), (220, 300, np.array([380, 400, 440])))
    [papers], [ours] = measure_all([beat]), measure_all([beat], definitions="torsoscope")
    asy, kurt = asy_and_kurt(T, wave, (120, 300, 400))
    assert papers.per_lead["asy"][1] == pytest.approx(asy, rel=0.003)
    assert papers.per_lead["kurt"][1] == pytest.approx(kurt, rel=0.003)
    assert ours.per_lead["kurt"][1] < papers.per_lead["kurt"][1] - 0.3


def test_the_onset_keeps_out_of_a_wide_qrs():
    mv = (gaussian(T, 300, 40) - 5 * gaussian(T, 60, 30))[:, None]
    beat = make_beat(mv, (180, 300, 420))
    [measured] = measure_all([replace(beat, qrs_end_s=beat.t_s + 0.18)])
    assert measured.values["asy"] == pytest.approx(1, abs=0.03)


def test_dtw_takes_opposite_polarity_for_a_difference():
    mv = np.outer(gaussian(T, 300, 40), (1, -1))
    beats = [make_beat(mv, (200, 300, 400), t_s=1 + 0.8 * k) for k in range(10)]
    assert measure_all(beats)[-1].values["dtw_lv_rv"] > 3
    assert measure_all(beats, definitions="torsoscope")[-1].values["dtw_lv_rv"] < 1e-6


def test_cr_and_the_residuum_each_take_their_papers_t_matrix():
    beat = Body(12).beat(0)
    [measured] = measure_all([beat])
    smoothed = savgol_filter(beat.wave.mv, 25, 3, axis=0)
    end_ms = 1000 * (np.median(beat.marks.t_end_s) - beat.t_s)
    energies = np.linalg.svd(smoothed[(0.3 * end_ms - 1 < T) & (end_ms + 1 > T)])[1] ** 2
    assert measured.values["cr_pct"] == pytest.approx(
        100 * (1 - energies[0] / energies.sum()) ** 0.5, rel=1e-3
    )
    axes = np.linalg.svd(beat.wave.mv[(T >= -40) & (end_ms + 1 > T)])[2][:3]
    slope = np.gradient(np.linalg.norm(smoothed @ axes.T, axis=1)) * (T > 100)
    rising, falling = (
        np.flatnonzero(slope > 0.8 * slope.max()),
        np.flatnonzero(slope < 0.2 * slope.min()),
    )
    energies = np.linalg.svd(smoothed[rising[0] : falling[-1] + 1])[1] ** 2
    assert measured.values["twr_pct"] == pytest.approx(
        100 * energies[3:].sum() / energies.sum(), rel=0.12
    )


def test_theta_pt_is_obtuse_when_the_t_wave_opposes_the_qrs():
    beats = [dipole_beat(140, k) for k in range(10)]
    assert measure_all(beats)[-1].values["theta_pt_deg"] == pytest.approx(140, abs=0.1)


def test_the_spread_of_t_end_is_by_the_tangent():
    widths = np.linspace(25, 45, 11)
    mv = gaussian(T[:, None], 300, widths) * (-1) ** np.arange(11)
    beats = [make_beat(mv, (200, 300, 440), t_s=1 + 0.8 * k) for k in range(10)]
    # A Gaussian's steepest tangent meets the baseline two SDs from its peak.
    assert measure_all(beats)[-1].values["t_end_spread_ms"] == pytest.approx(2 * 16, abs=0.5)


def test_the_summed_waves_marks_are_from_the_qrs_upstroke():
    wave = gaussian(T, 301, 45) + 4 * gaussian(T, 0, 13)  # steepest one SD before its peak
    [measured] = measure_all([make_beat(np.outer(wave, (1, -2)), (170, 300, 420))])
    marks = [measured.values[f"t_sum_{mark}_ms"] for mark in ("onset", "peak", "end")]
    expected = 314 + 45 * np.array([-where_the_slope_is(0.8), 0, where_the_slope_is(0.2)])
    assert marks == pytest.approx(expected, abs=0.5)


def test_the_setting_changes_just_the_listed_columns():
    body, rng = Body(12), np.random.default_rng(0)
    beats = [body.beat(k, mix=lambda mv: mv + rng.normal(0, 0.002, mv.shape)) for k in range(10)]
    papers, ours = (measure_all(beats, definitions=d)[-1].values for d in ("paper", "torsoscope"))
    changed = {column for column in papers if papers[column] != ours[column]}
    assert changed | {"theta_pt_deg"} == BY_DEFINITIONS


def test_a_complex_that_begins_on_a_taller_t_wave_is_not_mistaken_for_it():
    t_axis, qrs_axis = np.array([1.0, 0.2, 0.1]), np.array([-1.0, 0.1, 0.3])
    alone = np.outer(gaussian(T, 300, 40), t_axis) + np.outer(0.8 * gaussian(T, 10, 12), qrs_axis)
    on_t = alone + np.outer(gaussian(T, -50, 18), t_axis)
    control, premature = (
        measure_all([make_beat(mv, (200, 300, 400))])[0].values for mv in (alone, on_t)
    )
    assert premature["theta_rt_deg"] == pytest.approx(control["theta_rt_deg"], abs=15)
    assert premature["t_sum_peak_ms"] == pytest.approx(control["t_sum_peak_ms"], abs=5)
