import numpy as np
import pytest
from sklearn.metrics import roc_auc_score, roc_curve

from torsoscope.study.statistics.roc import Sample


def cases(seed, shift, decimals, n=40):
    """Rounding makes ties, within and across the classes."""
    rng = np.random.default_rng(seed)
    positive = np.arange(n) % 3 == 0
    return np.round(rng.normal(size=n) + shift * positive, decimals), positive, np.arange(n) // 4


@pytest.mark.parametrize("rule", ["corner", "youden"])
@pytest.mark.parametrize("decimals", [0, 1, 6])
@pytest.mark.parametrize("shift", [1.5, -1.5])
def test_roc_figures_agree_with_scikit_learn_ties_included(shift, decimals, rule):
    for seed in range(4):
        values, positive, subjects = cases(seed, shift, decimals)
        tally = Sample(values, positive, subjects).tally()
        cut = tally.best(rule)
        scores = values * np.sign(shift)
        assert cut.direction == ("above" if shift > 0 else "below")
        assert cut.auc == pytest.approx(roc_auc_score(positive, scores))

        false, true, _ = roc_curve(positive, scores, drop_intermediate=False)
        sensitivity, specificity = tally.curve(cut.direction)
        assert np.sort(sensitivity) == pytest.approx(true)
        assert np.sort(1 - specificity) == pytest.approx(false)
        cost = np.hypot if rule == "corner" else np.add
        assert cost(1 - cut.specificity, 1 - cut.sensitivity) == pytest.approx(
            cost(false, 1 - true).min()
        )

        called = np.array([cut.disorganized(value) for value in values])
        assert cut.threshold not in values
        assert called[positive].mean() == pytest.approx(cut.sensitivity)
        assert 1 - called[~positive].mean() == pytest.approx(cut.specificity)


def test_the_interval_is_that_of_drawing_whole_subjects():
    values, positive, subjects = cases(1, 1.0, 1)
    rng = np.random.default_rng(5)
    wins = np.sign(values[:, None] - values) / 2 + 0.5
    aucs = []
    for drawn in rng.integers(10, size=(3000, 10)):
        rows = (4 * drawn[:, None] + np.arange(4)).ravel()
        aucs.append(wins[np.ix_(rows[positive[rows]], rows[~positive[rows]])].mean())
    interval = Sample(values, positive, subjects).auc_interval("above")
    assert interval == pytest.approx(np.percentile(aucs, [2.5, 97.5]), abs=0.02)


def test_repeating_each_subjects_cases_does_not_narrow_the_interval():
    once = cases(1, 1.0, 1)
    repeated = Sample(*(np.tile(array, 10) for array in once))
    assert repeated.auc_interval("above") == pytest.approx(Sample(*once).auc_interval("above"))


def test_a_subject_left_out_is_judged_by_the_others_cut_off():
    # The last subject's values are all high, and only a cut that has seen them gets both right.
    values = np.array([1, 5, 2, 6, 3, 7, 4.5, 9.0])
    sample = Sample(values, np.arange(8) % 2 == 1, np.arange(8) // 2)
    cut = sample.tally().best("corner")
    assert (cut.threshold, cut.sensitivity, cut.specificity) == (4.75, 1, 1)
    # Without the first subject the cut is 5.25, which misses its 5.
    assert sample.left_out("corner") == (0.75, 0.75)
