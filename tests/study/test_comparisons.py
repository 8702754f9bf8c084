import numpy as np
import pytest
from scipy import stats
from statsmodels.stats.multitest import multipletests

from torsoscope.study.statistics.comparisons import counts_verdict, paired, unpaired, with_holm

NORMAL = stats.norm.ppf(np.linspace(0.05, 0.95, 12))
SKEWED = np.exp(3 * NORMAL)
START = np.linspace(3, 9, 12)


def named(values, first=0):
    return {f"s{first + n}": value for n, value in enumerate(values)}


@pytest.mark.parametrize(
    ("changes", "name", "test"),
    [
        (NORMAL + 0.5, "paired t", stats.ttest_rel),
        (SKEWED - 0.5, "Wilcoxon signed-rank", stats.wilcoxon),
    ],
)
def test_the_paired_test_follows_normality_and_agrees_with_scipy(changes, name, test):
    shuffled = dict(reversed(named(START + changes).items())) | {"only at the end": 99.0}
    comparison = paired(named(START), shuffled)
    assert (comparison.verdict.test, comparison.second.n) == (name, 12)
    assert comparison.verdict.p == pytest.approx(test(START + changes, START).pvalue)


def test_the_unpaired_test_follows_normality_and_agrees_with_scipy():
    wider = 3 * NORMAL[1:-1] + 2
    welch = unpaired(named(NORMAL), named(wider, 20)).verdict
    assert welch.test == "Welch's t"
    assert welch.p == pytest.approx(stats.ttest_ind(NORMAL, wider, equal_var=False).pvalue)
    ranks = unpaired(named(NORMAL), named(SKEWED, 20)).verdict
    assert ranks.test == "Wilcoxon rank-sum"
    assert ranks.p == pytest.approx(stats.mannwhitneyu(NORMAL, SKEWED).pvalue)


@pytest.mark.parametrize(
    ("compare", "first", "second", "why"),
    [
        (paired, [1, 2, 3, 4], [11, 12.1, 13, 14.1], "5 subjects"),
        (paired, START, START, "no value changed"),
        (unpaired, START, [1, 2], "5 subjects"),
        (unpaired, [], [], "5 subjects"),
        (unpaired, [2] * 6, [2] * 6, "all values are the same"),
    ],
)
def test_what_cannot_be_tested_has_a_reason_and_no_p_value(compare, first, second, why):
    verdict = compare(named(first), named(second)).verdict
    assert verdict.p is None
    assert why in verdict.remarks[0]


def test_equal_changes_get_a_rank_test_that_admits_its_limit():
    verdict = paired(named(START[:5]), named(START[:5] + 0.1)).verdict
    assert verdict.p == 2 / 2**5
    assert "cannot reach" in verdict.remarks[0]


def test_holm_corrects_for_the_markers_that_were_tested():
    shifts = (0.7, 0.01, 1.2, 0.71, 0.02)
    family = {shift: paired(named(START), named(START + NORMAL + shift)) for shift in shifts}
    corrected = with_holm(family | {"untested": paired({}, {})})
    peer = multipletests([each.verdict.p for each in family.values()], method="holm")[1]
    assert [corrected[shift].p_holm for shift in shifts] == pytest.approx(peer)
    assert corrected["untested"].p_holm is None


def test_counts_get_chi_squared_or_when_sparse_fishers_test():
    # By hand: every expected count is 10, and every observed one is 5 away.
    large = counts_verdict(np.array([[15, 5], [5, 15]]))
    assert (large.statistic, large.p) == pytest.approx((10, stats.chi2.sf(10, 1)))
    assert counts_verdict(np.array([[5, 0], [0, 5]])).p == pytest.approx(2 / 252)
    assert counts_verdict(np.array([[5, 0], [6, 0]])).p is None
    assert counts_verdict(np.array([[5, 1], [1, 5], [3, 3]])).p is None
