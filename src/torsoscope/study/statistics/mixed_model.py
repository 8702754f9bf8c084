"""A linear model with crossed random intercepts, fitted by maximum likelihood."""

import math
import warnings
from dataclasses import dataclass

import numpy as np
from scipy import stats
from statsmodels.regression.mixed_linear_model import MixedLM, VCSpec

from torsoscope.core.arrays import Floats, Ints
from torsoscope.study.statistics.within_phases import CONFIDENCE

# Predictors closer to linear dependence than this have no slopes of their own.
_MOST_CONDITION = 1e4
# A residual SD under this share of the response's: the likelihood has no maximum.
_LEAST_RESIDUAL = 1e-3


class FitError(Exception):
    """Says why there is no model, as the end of a sentence."""


@dataclass(frozen=True)
class Fit:
    # The intercept, then a slope for each predictor.
    coefficients: Floats
    covariance: Floats
    freedom: int
    log_likelihood: float
    heart_sd: float
    phase_sd: float
    residual_sd: float

    @property
    def errors(self) -> Floats:
        return np.sqrt(np.diag(self.covariance))

    @property
    def reach(self) -> float:
        """Half a confidence interval, in standard errors."""
        return float(stats.t.ppf((1 + CONFIDENCE) / 2, self.freedom))

    @property
    def p_values(self) -> Floats:
        """Far too small with few phases; see `within_phases`."""
        return 2 * stats.t.sf(np.abs(self.coefficients / self.errors), self.freedom)

    def marginal(self, predictors: Floats) -> tuple[Floats, Floats]:
        """The fixed effects' prediction for (points, predictors), and half its interval."""
        design = np.c_[np.ones(len(predictors)), predictors]
        variance = np.einsum("ij,jk,ik->i", design, self.covariance, design)
        return design @ self.coefficients, self.reach * np.sqrt(variance)


def fit_crossed(response: Floats, predictors: Floats, hearts: Ints, phases: Ints) -> Fit:
    """`predictors` is (observations, predictors); hearts and phases are numbered from 0."""
    n, n_slopes = predictors.shape
    # Slopes are judged within hearts, which each use up one degree of freedom.
    freedom = n - int(hearts.max() + 1) - n_slopes
    if freedom < 2:
        raise FitError("too few hearts were tested in more than one phase")
    centre, scale = predictors.mean(axis=0), predictors.std(axis=0)
    if not scale.all():
        raise FitError("a marker never varied")
    # Standardized, since the markers' scales differ a hundredfold.
    design = np.c_[np.ones(n), (predictors - centre) / scale]
    if np.linalg.cond(design) > _MOST_CONDITION:
        raise FitError("the markers cannot be told apart, or one never varied")
    indicators = [np.eye(levels.max() + 1)[levels] for levels in (hearts, phases)]
    coefficients, variances, residual, log_likelihood = _maximize(response, design, indicators)
    if math.sqrt(residual) < _LEAST_RESIDUAL * response.std():
        raise FitError("heart and phase alone leave nothing to explain")

    # The generalized least-squares covariance holds also when a variance is estimated as zero.
    spread = residual * np.eye(n) + sum(
        v * z @ z.T for v, z in zip(variances, indicators, strict=True)
    )
    covariance = np.linalg.inv(design.T @ np.linalg.solve(spread, design))
    # Maximum likelihood makes no allowance for the coefficients that it fits.
    covariance *= n / (n - n_slopes - 1)
    to_units = np.diag(np.r_[1, 1 / scale])
    to_units[0, 1:] = -centre / scale
    heart_sd, phase_sd = np.sqrt(variances).tolist()
    return Fit(
        to_units @ coefficients,
        to_units @ covariance @ to_units.T,
        freedom,
        log_likelihood,
        heart_sd,
        phase_sd,
        math.sqrt(residual),
    )


def _maximize(
    response: Floats, design: Floats, indicators: list[Floats]
) -> tuple[Floats, Floats, float, float]:
    """Coefficients, the random effects' variances, the residual one, and the log-likelihood."""
    levels = [[list(map(str, range(z.shape[1])))] for z in indicators]
    # statsmodels crosses random effects as variance components of one group that holds everything.
    effects = VCSpec(["heart", "phase"], levels, [[z] for z in indicators])
    model = MixedLM(response, design, np.zeros(len(response)), exog_vc=effects)
    try:
        with warnings.catch_warnings():
            # It warns of every variance near zero, which is a valid estimate.
            warnings.simplefilter("ignore")
            # Its default gradient search often stops short of such a maximum.
            result = model.fit(reml=False, method="nm", maxiter=1000)
            found = result.fe_params, result.vcomp, float(result.scale), float(result.llf)
    except (np.linalg.LinAlgError, ValueError) as error:
        raise FitError("the fit did not converge") from error
    if not (result.converged and math.isfinite(found[-1])):
        raise FitError("the fit did not converge")
    return found


def likelihood_ratio(smaller: Fit, larger: Fit) -> tuple[float, int, float]:
    """The difference of two nested models' deviances, its degrees of freedom, and p."""
    statistic = max(0.0, 2 * (larger.log_likelihood - smaller.log_likelihood))
    freedom = len(larger.coefficients) - len(smaller.coefficients)
    return statistic, freedom, float(stats.chi2.sf(statistic, freedom))
