"""Reads the all-lead marks, and how sure the T end is, from the networks' odds."""

import math

import numpy as np
from msgspec import Struct

from torsoscope.core.arrays import Floats
from torsoscope.core.kernels import kernel
from torsoscope.engine.delineation.network import QRS_END, T_END, T_PEAK
from torsoscope.engine.delineation.outline import Outline
from torsoscope.engine.delineation.scorer import locate
from torsoscope.engine.delineation.weights import Weights
from torsoscope.engine.delineation.woody import LEAD_IN_STEPS, STEP_ROWS, Family

# A mark needs this probability of being near the place found, and not elsewhere or nowhere.
LEAST_PROBABILITY = 0.4
# Candidates support each other within this share of their time from the fiducial.
CLUSTER_SHARE = 0.35
# In this few leads readers choose among rival ends almost by chance, so their mean errs least.
FEW_LEADS, FEW_LEADS_SHARE = 2, 1.0
# Recent like beats tell between rival ends. Each is remembered with this weight and this blur
# (steps), and an end that none of them had keeps this much of its odds: a clear wave overrules.
RECENT_WEIGHT = 0.25
RECENT_BLUR = tuple(math.exp(-0.5 * (steps / 4) ** 2) for steps in range(13))
SURPRISE = 0.1
# The confidence is the probability of the true end lying within this share of the QT.
NEAR_SHARE = 0.08
# On records new to them the networks overstate it; this power matches it to the share observed.
CALIBRATION = 3.5
_NO_ENDS = np.zeros(0)


class AllLead(Struct, frozen=True):
    """Rows of the family's grid; NaN where the window holds no such mark."""

    qrs_end: float
    peak: float
    end: float
    confidence: float
    # (marks, steps of the outline)
    chances: Floats


def chances(weights: Weights, outline: Outline, family: Family) -> Floats:
    """The probability of each mark at each step. The rest is that of none."""
    seen = weights.networks(outline)
    weights.second_opinion.revise(seen[T_END], outline, int(np.count_nonzero(family.good)))
    return seen


def read_marks(seen: Floats, family: Family, qrs_on: float) -> AllLead:
    """The marks that the probabilities `seen` suggest. The family remembers the end's.

    `qrs_on` is a row of its grid.
    """
    seen, recent = seen.copy(), family.recent_ends
    family.recent_ends = _with_experience(seen[T_END], _NO_ENDS if recent is None else recent)
    log_odds, n_steps = _log_odds(seen), seen.shape[1]

    def best(mark: int, stop: float, least: float, share: float = CLUSTER_SHARE) -> float:
        steps, probability, _ = locate(log_odds[mark], np.array([stop], float), 0.0, share)
        return float(steps[0]) if probability[0] >= least else math.nan

    few = np.count_nonzero(family.good) <= FEW_LEADS
    end = best(T_END, n_steps, LEAST_PROBABILITY, FEW_LEADS_SHARE if few else CLUSTER_SHARE)
    peak = best(T_PEAK, n_steps, LEAST_PROBABILITY) if math.isnan(end) else best(T_PEAK, end - 1, 0)
    qrs_end = best(QRS_END, n_steps if math.isnan(peak) else peak, 0)
    near = _chance_near(seen[T_END], LEAD_IN_STEPS + end, NEAR_SHARE * (end - qrs_on / STEP_ROWS))
    return AllLead(STEP_ROWS * qrs_end, STEP_ROWS * peak, STEP_ROWS * end, near**CALIBRATION, seen)


@kernel
def _log_odds(seen: Floats) -> Floats:
    """(marks, steps from the fiducial, 1), against there being no such mark."""
    n_marks, n_steps = seen.shape
    out = np.zeros((n_marks, n_steps - LEAD_IN_STEPS, 1))
    for mark in range(n_marks):
        none = 1 + 1e-9
        for i in range(n_steps):
            none -= seen[mark, i]
        for i in range(LEAD_IN_STEPS, n_steps):
            out[mark, i - LEAD_IN_STEPS, 0] = math.log((seen[mark, i] + 1e-12) / none)
    return out


@kernel
def _chance_near(ends: Floats, step: float, reach: float) -> float:
    total = 0.0
    for i in range(len(ends)):
        total += ends[i] * max(0.0, min(1.0, reach - abs(i - step) + 0.5))
    return total


@kernel
def _with_experience(ends: Floats, recent: Floats) -> Floats:
    """Move probability in `ends` towards the `recent` ends, and return those with this beat's."""
    n, reach = len(ends), len(RECENT_BLUR) - 1
    remembered, before, after = np.zeros(n), 0.0, 1e-300
    for i in range(n):
        for j in range(max(0, i - reach), min(n, i + reach + 1)):
            remembered[i] += RECENT_WEIGHT * RECENT_BLUR[abs(i - j)] * ends[j]
    for i in range(n):
        known = recent[i] if i < len(recent) else 0.0
        remembered[i] += (1 - RECENT_WEIGHT) * known
        before += ends[i]
        ends[i] *= SURPRISE + known
        after += ends[i]
    for i in range(n):
        ends[i] *= before / after
    return remembered
