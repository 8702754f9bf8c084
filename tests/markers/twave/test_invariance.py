"""What must not change a marker. The V-index needs longer runs, and has tests of its own."""

import numpy as np
import pytest

from tests.markers.twave.beats import Body, make_leads, measure_all
from torsoscope.markers.catalogue import declared

N_LEADS = 24
# These beats have no noise, so it and its floors are all but zero.
NOISE = {"noise_uv", *(marker.column for marker in declared("twave") if marker.floor_of)}
COLUMNS = {marker.column for marker in declared("twave")} - {"v_index_ms", *NOISE}
GAIN_POWERS = {
    "t_amplitude_mv": 1,
    "t_area_mv_ms": 1,
    "t_dipolar_mv2_ms": 2,
    "t_nondipolar_mv2_ms": 2,
}


def values_with(leads=None, **options):
    body = Body(N_LEADS)
    values = measure_all([body.beat(k, **options) for k in range(10)], leads)[-1].values
    return {column: value for column, value in values.items() if column not in NOISE}


@pytest.fixture(scope="module")
def plain():
    values = values_with()
    assert set(values) == COLUMNS
    return values


@pytest.mark.parametrize("gain", [0.01, 30, -1])
def test_gain_and_polarity_change_only_amplitudes(plain, gain):
    expected = {c: value * abs(gain) ** GAIN_POWERS.get(c, 0) for c, value in plain.items()}
    assert values_with(mix=lambda mv: gain * mv) == pytest.approx(expected, rel=1e-5)


def test_lead_order_changes_nothing(plain):
    order = np.random.default_rng(0).permutation(N_LEADS)
    leads = make_leads(N_LEADS, sides=[("left", "right")[lead % 2] for lead in order])
    assert values_with(leads, order=order) == pytest.approx(plain, rel=1e-5)


def test_flipping_one_lead_changes_only_what_compares_leads(plain):
    flipped = values_with(mix=lambda mv: mv * np.where(np.arange(N_LEADS) == 3, -1, 1))
    for column in COLUMNS - {"dtw_lv_rv"}:
        assert "tmd" in column or flipped[column] == pytest.approx(plain[column], rel=1e-5)


@pytest.mark.parametrize("fs", [200, 360, 1000, 16384])
def test_the_sampling_rate_changes_little(plain, fs):
    values = values_with(fs=fs)
    for column in COLUMNS:
        # These hang on the few samples at the T wave's ends.
        small = column in ("twr_pct", "t_nondipolar_mv2_ms", "nmse_pct")
        assert values[column] == pytest.approx(plain[column], rel=0.05 if small else 0.01), column


@pytest.mark.parametrize("junk", [np.nan, 200.0])
def test_what_a_bad_lead_holds_changes_nothing(junk):
    good = np.arange(N_LEADS) != 7
    spoilt = values_with(good=good, mix=lambda mv: np.where(good, mv, junk))
    assert spoilt == pytest.approx(values_with(good=good))
