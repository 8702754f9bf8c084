import numpy as np
import pytest
from scipy import stats
from statsmodels.regression.linear_model import OLS

from torsoscope.markers.catalogue import all_markers
from torsoscope.study.statistics.agreement import agreement, pairings, repeated_sd

RNG = np.random.default_rng(0)
X, Y = RNG.multivariate_normal([100, 30], [[100, 30], [30, 25]], 24).T


def compared(subjects, x=X, y=Y, columns=("tpeak_tend_ms", "rtg_global_ms")):
    phases = [str(list(subjects[:k]).count(subject)) for k, subject in enumerate(subjects)]
    rows = zip(subjects, phases, x, y)
    observations = [(str(s), phase, dict(zip(columns, pair))) for s, phase, *pair in rows]
    (pairing,) = pairings([*observations, ("half", "0", {columns[0]: 1.0})], list(all_markers()))
    return agreement(pairing)


def test_independent_pairs_agree_with_scipy_and_the_closed_form():
    result = compared(range(24))
    pearson, spearman = stats.pearsonr(X, Y), stats.spearmanr(X, Y)
    assert (result.pearson_r, result.spearman_rho) == pytest.approx((pearson[0], spearman[0]))
    for p, peer in ((result.pearson_p, pearson), (result.spearman_p, spearman)):
        assert 0.999 * peer.pvalue < p < peer.pvalue + 0.01  # permutation can only raise it
    # Two standardized variables differ with the variance 2(1 - r).
    reach = 1.96 * np.sqrt(2 * (1 - result.pearson_r))
    assert (result.lower_limit, result.upper_limit) == pytest.approx((-reach, reach))
    assert result.within_r is None


def test_repeated_pairs_get_only_the_p_value_of_an_analysis_of_covariance():
    subjects = np.repeat(np.arange(6), [2, 3, 4, 5, 4, 6])
    result = compared(subjects)
    fit = OLS(Y, np.c_[X, np.eye(6)[subjects]]).fit()
    assert (result.pearson_p, result.spearman_p) == (None, None)
    assert result.within_p > result.within_p_model == pytest.approx(fit.pvalues[0])
    assert result.within_r == pytest.approx(fit.tvalues[0] / np.hypot(fit.tvalues[0], 17**0.5))


def test_limits_for_repeated_measures_recover_both_variances():
    rng = np.random.default_rng(1)
    subjects = np.repeat(np.arange(4), [2, 3, 5, 10])
    draws = 3 * rng.normal(size=(3000, 4))[:, subjects] + rng.normal(size=(3000, 20))
    assert np.mean([repeated_sd(d, subjects) ** 2 for d in draws]) == pytest.approx(10, rel=0.05)
    assert draws.var(axis=1, ddof=1).mean() < 8  # as it is if subjects are ignored


def test_the_two_cycle_lengths_are_compared_in_milliseconds():
    result = compared(range(24), columns=("cycle_length_ms", "intracardiac_cycle_length_ms"))
    assert (result.bias, result.scale) == (pytest.approx((X - Y).mean()), "ms")


def test_few_subjects_or_a_constant_marker_give_no_p_value():
    few = compared(np.arange(24) % 2)
    assert (few.within_p, few.upper_limit) == (None, None)
    assert "need 5 subjects" in few.remark
    assert "never varied" in compared(range(24), y=np.ones(24)).remark
    assert compared(range(5), X[:5], X[:5] ** 2).spearman_p == pytest.approx(2 / 120)
