"""Slopes that no difference between subjects, or between phases, can explain.

A study has a handful of phases, and a drug moves many things at once, so whatever differs between
phases goes with whatever else does. What is left to test is whether the hearts whose marker moved
more than the others' also responded more. Subjects and phases are therefore fixed effects.

Hearts respond differently, and scatter more under a drug, so the standard errors treat each heart
as one observation: the bias-reduced sandwich of Bell and McCaffrey, with Satterthwaite's degrees
of freedom.
"""

import math
from dataclasses import dataclass

import numpy as np
from scipy import special

from torsoscope.core.arrays import Floats, Ints

CONFIDENCE = 0.95
# The tables keep six digits, so less than this share of a spread is rounding.
_ROUNDING = 1e-5
# Any two points lie on a line.
_LEAST_FREEDOM = 2


@dataclass(frozen=True)
class WithinSlope:
    slope: float
    standard_error: float
    freedom: float

    @property
    def p(self) -> float:
        return float(2 * special.stdtr(self.freedom, -abs(self.slope) / self.standard_error))

    @property
    def interval(self) -> tuple[float, float]:
        reach = float(special.stdtrit(self.freedom, (1 + CONFIDENCE) / 2)) * self.standard_error
        return self.slope - reach, self.slope + reach


def within_slopes(
    response: Floats, predictors: Floats, subjects: Ints, phases: Ints
) -> list[WithinSlope] | None:
    """One for each column of `predictors`; None if subjects and phases leave nothing to test."""
    n, scales = len(response), predictors.std(axis=0)
    levels = np.column_stack([np.eye(k.max() + 1)[k] for k in (subjects, phases)])
    without_levels = np.eye(n) - levels @ np.linalg.pinv(levels, _ROUNDING)
    if not scales.all():
        return None
    design, left = without_levels @ (predictors / scales), without_levels @ response
    if np.linalg.svd(design, compute_uv=False)[-1] < _ROUNDING * math.sqrt(n):
        return None
    weights = np.linalg.pinv(design)
    without_all = without_levels - design @ weights
    if (
        np.trace(without_all) < _LEAST_FREEDOM - _ROUNDING
        or left.std() <= _ROUNDING * response.std()
    ):
        return None

    # By predictor: a row for each subject, which turns the response into its share of the error.
    shares = np.zeros((len(scales), subjects.max() + 1, n))
    for subject in np.unique(subjects):
        own = subjects == subject
        values, vectors = np.linalg.eigh(without_all[np.ix_(own, own)])
        vectors, values = vectors[:, values > _ROUNDING], values[values > _ROUNDING]
        shares[:, subject] = (
            weights[:, own] @ (vectors / np.sqrt(values)) @ vectors.T @ without_all[own]
        )
    slopes = []
    for weight, share, scale in zip(weights, shares, scales, strict=True):
        overlap = share @ share.T
        if np.trace(overlap) < _ROUNDING * (weight @ weight):
            return None
        error = max(
            np.linalg.norm(share @ response), _ROUNDING * left.std() * np.linalg.norm(weight)
        )
        freedom = np.trace(overlap) ** 2 / np.sum(overlap**2)
        slopes.append(
            WithinSlope(float(weight @ response / scale), float(error / scale), float(freedom))
        )
    return slopes


def both_agree(estimate: float, p: float, within: WithinSlope | None) -> float | None:
    """The p-value of an effect that a plain model and the slope within phases must both show."""
    if within is None:
        return None
    return max(p, within.p) if estimate * within.slope > 0 else 1.0


def any_of(slopes: list[WithinSlope]) -> float:
    """Simes's p-value for one or more of the slopes not being zero."""
    ordered = sorted(slope.p for slope in slopes)
    return min(len(ordered) * p / rank for rank, p in enumerate(ordered, start=1))
