"""A cheap, seeded part of `false_positives`, and the slopes within phases against a peer."""

import numpy as np
import pytest
from statsmodels.regression.linear_model import OLS

from tests.study import false_positives as simulated
from torsoscope.study.statistics.within_phases import within_slopes


@pytest.mark.parametrize(
    "case",
    [
        (simulated.within_phases, 6, 3, "random phases", "differs by phase"),
        (simulated.within_phases, 5, 3, "own response", "minutes"),
        (simulated.within_phases, 12, 3, "mostly zero", "own response"),
        (simulated.surface_against_invasive, 6, 2, "own response", "own response"),
        (simulated.one_value_each, 5, "skewed"),
    ],
    ids=lambda case: " ".join(map(str, case[1:])),
)
def test_at_most_8_percent_are_false_positives(case):
    assert max(simulated.rates(250, *case).values()) <= 0.08


def test_minutes_since_the_start_is_called_a_difference_between_phases():
    rng = np.random.default_rng(0)
    cohorts = (simulated.cohort(rng, 6, 3, "rising", "minutes") for _ in range(4))
    slopes = [simulated.models_of(*cohort).slopes()[0] for cohort in cohorts]
    misled = [slope for slope in slopes if slope.p_model < 0.001]
    assert misled
    for slope in misled:
        assert slope.p > 0.05
        assert slope.lower < 0 < slope.slope < slope.upper
        assert "only a difference between phases" in slope.remark


def test_a_marker_that_is_the_same_in_every_heart_gets_no_p_value():
    windows, markers, hearts, phases = simulated.cohort(
        np.random.default_rng(0), 6, 3, "rising", "minutes"
    )
    markers[:, 0] = 30 * phases
    slope = simulated.models_of(windows, markers, hearts, phases).slopes()[0]
    assert (slope.p, slope.lower) == (None, None)
    assert slope.remark.startswith("not tested: only a difference between phases")


def test_a_true_slope_is_found():
    found = simulated.rates(100, simulated.within_phases, 8, 3, "rising", "minutes", slope=2.5)
    assert found["slope alone"] > 0.7


def test_with_two_phases_it_is_the_regression_of_changes_with_hc2_errors():
    rng = np.random.default_rng(1)
    windows, markers, hearts, phases = simulated.cohort(rng, 9, 2, "own response", "own response")
    changes = np.c_[np.ones(9), markers[1::2] - markers[::2]]
    peer = OLS(windows[1::2] - windows[::2], changes).fit(cov_type="HC2")
    slopes = within_slopes(windows, markers, hearts, phases)
    assert [slope.slope for slope in slopes] == pytest.approx(peer.params[1:])
    assert [slope.standard_error for slope in slopes] == pytest.approx(peer.bse[1:])
