"""Real electrode motion on one real beat, repeated: markers withhold it, or show it as a floor."""

import functools

import numpy as np
import pytest

from tests.validation import noisy
from tests.validation.noisy import beats_of, results_of, values_of
from torsoscope import Window

HEARTS = [("ptb", 0.8), ("tank", 0.6)]
# Its TP segment lasts only 50 ms.
QUICK_HEART = ("tank", 0.4)


@functools.cache
def beats_with(data, name, cycle_s, uv, n_beats):
    return beats_of(results_of(*noisy.repeated(data, name, uv, n_beats, cycle_s=cycle_s)))[3:]


@pytest.mark.parametrize(("name", "cycle_s"), [*HEARTS, QUICK_HEART])
def test_motion_gives_no_v_index(data, name, cycle_s):
    beats = beats_with(data, name, cycle_s, 10, 62)
    assert np.isnan(values_of(beats, "v_index_ms")).all()
    assert beats[-2].measured.reasons["v_index_ms"] == "the T wave varies less than the noise"


@pytest.mark.parametrize(("name", "cycle_s"), [*HEARTS, QUICK_HEART])
def test_the_floors_cover_what_motion_adds(data, name, cycle_s):
    clean, moved = (beats_with(data, name, cycle_s, uv, 25) for uv in (0, 50))
    for marker in ("nmse", "twr"):
        before, after = (np.nanmedian(values_of(b, f"{marker}_pct")) for b in (clean, moved))
        low, high = (np.nanmedian(values_of(b, f"{marker}_floor_pct")) for b in (clean, moved))
        assert low < 0.1 * before
        print(f"{marker}: {before:.3f} -> {after:.3f}, floor {high:.3f}")
        assert 0.4 < high / (after - before) < 2.5


def test_kurt_has_a_floor_and_is_withheld_before_motion_can_pass_for_a_drug(data):
    clean, moved, spoilt = (beats_with(data, "ptb", 0.8, uv, 25) for uv in (0, 50, 100))
    lowered = np.median(values_of(clean, "kurt")) - np.median(values_of(moved, "kurt"))
    assert 0.5 < np.median(values_of(moved, "kurt_floor")) / lowered < 2.5
    reasons = [beat.measured.reasons.get("kurt", "") for beat in spoilt]
    assert np.mean(["times the noise" in reason for reason in reasons]) > 0.75


@pytest.mark.parametrize(("name", "cycle_s"), HEARTS)
def test_the_floor_is_the_ndi_that_motion_gives_a_fibrillating_dipole(data, name, cycle_s):
    mv, labels = noisy.dipolar_vf(data, name, cycle_s)
    results = results_of(mv + noisy.motion(data, mv.shape, 50), labels)
    windows = [result for result in results if isinstance(result, Window)]
    assert "needs like beats" in windows[0].measured.reasons["ndi_floor_pct"]
    ndi, floor = (values_of(windows[-55:], c).mean() for c in ("ndi_pct", "ndi_floor_pct"))
    assert 0.6 < floor / ndi < 1.6
