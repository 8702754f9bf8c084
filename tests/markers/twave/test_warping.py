import numpy as np
import pytest
from dtaidistance import dtw
from scipy.interpolate import CubicSpline
from scipy.signal import savgol_filter

from tests.markers.twave.beats import Body, make_leads, measure_on_marks, times_ms
from torsoscope.markers.twave import warping


def peer(a, b):
    return dtw.distance_fast(a.copy(), b.copy(), inner_dist="euclidean", use_pruning=False)


@pytest.mark.parametrize(("first", "second"), [((30, 3), (30, 70)), ((17, 2), (40, 1))])
def test_distances_agree_with_dtaidistance(first, second):
    rng = np.random.default_rng(0)
    first, second = rng.normal(size=first), rng.normal(size=second)
    expected = [[peer(a, b) for b in second.T] for a in first.T]
    np.testing.assert_allclose(warping.distances(first, second), expected, rtol=1e-5)


@pytest.fixture(scope="module")
def beats():
    body = Body(6)
    return [body.beat(k) for k in range(16)]


def plain(run, left, right):
    onset, end = np.median([(b.t_on_s - b.t_s, b.t_end_s - b.t_s) for b in run], axis=0)
    t_ms = 1000 * onset + 8 * np.arange(round((end - onset) * 125) + 1)
    smoothed = [savgol_filter(beat.wave.mv, 25, 3, axis=0) for beat in run]
    waves = np.median([CubicSpline(times_ms(500), mv)(t_ms) for mv in smoothed], axis=0)
    waves = (waves - waves.mean(axis=0)) * run[0].polarity
    waves /= np.linalg.norm(waves, axis=0)
    return np.mean([peer(waves[:, i], waves[:, j]) for i in left for j in right])


def test_the_marker_is_the_mean_over_left_right_pairs_renewed_every_five_beats(beats):
    values = [measured.values.get("dtw_lv_rv") for measured in measure_on_marks(beats)]
    assert values[8] is None
    assert values[9] == pytest.approx(plain(beats[:10], (0, 2, 4), (1, 3, 5)), rel=1e-4)
    assert values[13] == values[9]
    assert values[14] == pytest.approx(plain(beats[5:15], (0, 2, 4), (1, 3, 5)), rel=1e-4)


def test_a_large_job_is_spread_over_beats_and_gives_the_same_value(beats, monkeypatch):
    whole = measure_on_marks(beats)[9].values["dtw_lv_rv"]
    monkeypatch.setattr(warping, "_SLICE", 1)
    sliced = measure_on_marks(beats)
    assert sliced[10].reasons["dtw_lv_rv"] == "being calculated"
    assert sliced[11].values["dtw_lv_rv"] == pytest.approx(whole)


def test_standard_chest_leads_have_sides_and_unnamed_leads_have_none(beats):
    chest = make_leads(["v1", "ECG V2", "V3", "V4", "V5", "V6"])
    value = measure_on_marks(beats, chest)[9].values["dtw_lv_rv"]
    assert value == pytest.approx(plain(beats[:10], (3, 4, 5), (0, 1)), rel=1e-4)
    unnamed = measure_on_marks(beats, make_leads(list("abcdef")))[-1]
    assert unnamed.reasons["dtw_lv_rv"] == "needs left and right in the montage"
