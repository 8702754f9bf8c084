import numpy as np
import pytest
from scipy import optimize, stats

from torsoscope.study.statistics.mixed_model import FitError, fit_crossed, likelihood_ratio

SLOPES = np.array([0.8, 60.0, 0.0])


def experiment(seed, n_hearts, n_phases, heart_sd=15.0, phase_sd=8.0):
    rng = np.random.default_rng(seed)
    hearts, phases = np.divmod(np.arange(n_hearts * n_phases), n_phases)
    markers = rng.normal([100, 1, 2.5], [20, 0.2, 0.1], (len(hearts), 3))
    windows = markers @ SLOPES + rng.normal(0, 5, len(hearts))
    windows += rng.normal(0, heart_sd, n_hearts)[hearts] + rng.normal(0, phase_sd, n_phases)[phases]
    return windows, markers, hearts, phases


def test_the_model_recovers_known_effects():
    fit = fit_crossed(*experiment(0, 30, 8))
    assert np.all(np.abs(fit.coefficients[1:] - SLOPES) < fit.reach * fit.errors[1:])
    assert fit.coefficients[1:3] == pytest.approx(SLOPES[:2], rel=0.06)
    assert fit.p_values[1:3].max() < 1e-9 < 0.05 < fit.p_values[3]
    assert (fit.heart_sd, fit.phase_sd) == pytest.approx((15, 8), rel=0.4)
    assert fit.residual_sd == pytest.approx(5, rel=0.15)  # three standard errors


@pytest.mark.parametrize("sds", [(15, 8), (0, 8), (0, 0)])
def test_the_fit_is_the_maximum_of_the_plain_likelihood_also_with_a_variance_of_zero(sds):
    windows, markers, hearts, phases = experiment(1, 7, 3, *sds)
    design = np.c_[np.ones(21), markers]

    def deviance(sd):
        spread = sum(s**2 * (k[:, None] == k) for s, k in zip(sd, (hearts, phases, np.arange(21))))
        weighted = np.linalg.solve(spread, design)
        mean = design @ np.linalg.solve(design.T @ weighted, weighted.T @ windows)
        return -2 * stats.multivariate_normal.logpdf(windows, mean, spread)

    best = optimize.minimize(deviance, [10, 10, 5], method="Nelder-Mead")
    fit = fit_crossed(windows, markers, hearts, phases)
    assert -2 * fit.log_likelihood == pytest.approx(best.fun, abs=1e-3)
    assert (fit.heart_sd, fit.phase_sd, fit.residual_sd) == pytest.approx(np.abs(best.x), abs=0.05)


def test_the_likelihood_ratio_finds_a_marker_that_matters_and_not_one_that_does_not():
    windows, markers, hearts, phases = experiment(2, 12, 5)
    one, two, three = (fit_crossed(windows, markers[:, :k], hearts, phases) for k in (1, 2, 3))
    statistic, freedom, p = likelihood_ratio(one, three)
    assert (freedom, p) == (2, pytest.approx(np.exp(-statistic / 2)))
    assert p < 1e-6 < 0.05 < likelihood_ratio(two, three)[2]


def test_data_that_determine_no_model_give_the_reason():
    windows, markers, hearts, phases = experiment(3, 7, 3)
    hopeless = {
        "cannot be told apart": (windows, markers[:, [0, 0]], hearts, phases),
        "never varied": (windows, np.ones((21, 1)), hearts, phases),
        "more than one phase": (windows, markers, np.arange(21), phases),
        "nothing to explain|did not converge": (30.0 * phases, markers, hearts, phases),
    }
    for reason, arguments in hopeless.items():
        with pytest.raises(FitError, match=reason):
            fit_crossed(*arguments)
