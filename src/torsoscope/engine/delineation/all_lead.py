"""Reads the all-lead marks, and how sure the T end is, from the networks' odds."""

import math

import numpy as np
from msgspec import Struct

from torsoscope.core.arrays import Floats
from torsoscope.core.kernels import inlined, kernel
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
    seen, recent = seen.copy(), _NO_ENDS if family.recent_ends is None else family.recent_ends
    share = FEW_LEADS_SHARE if np.count_nonzero(family.good) <= FEW_LEADS else CLUSTER_SHARE
    qrs_end, peak, end, near, family.recent_ends = _read(seen, recent, share, qrs_on / STEP_ROWS)
    return AllLead(STEP_ROWS * qrs_end, STEP_ROWS * peak, STEP_ROWS * end, near**CALIBRATION, seen)


@kernel
def _read(
    seen: Floats, recent: Floats, end_share: float, qrs_on: float
) -> tuple[float, float, float, float, Floats]:
    """The three marks in steps, the chance that the end is near, and the ends to remember."""
    ends = seen[T_END]
    remembered = _with_experience(ends, recent)
    log_odds, close = _log_odds(seen), float(len(ends))
    end = _likeliest(log_odds[T_END], close, LEAST_PROBABILITY, end_share)
    stop, least = (close, LEAST_PROBABILITY) if math.isnan(end) else (end - 1, 0.0)
    peak = _likeliest(log_odds[T_PEAK], stop, least, CLUSTER_SHARE)
    qrs_end = _likeliest(log_odds[QRS_END], close if math.isnan(peak) else peak, 0.0, CLUSTER_SHARE)
    near, reach = 0.0, NEAR_SHARE * (end - qrs_on)
    for i in range(len(ends)):
        near += ends[i] * max(0.0, min(1.0, reach - abs(i - LEAD_IN_STEPS - end) + 0.5))
    return qrs_end, peak, end, near, remembered


@inlined
def _likeliest(log_odds: Floats, stop: float, least: float, share: float) -> float:
    step, probability, _ = locate(log_odds, stop, 0.0, share)
    return step if probability >= least else math.nan


@inlined
def _log_odds(seen: Floats) -> Floats:
    """(marks, steps from the fiducial), against there being no such mark."""
    n_marks, n_steps = seen.shape
    out = np.zeros((n_marks, n_steps - LEAD_IN_STEPS))
    for mark in range(n_marks):
        none = 1 + 1e-9
        for i in range(n_steps):
            none -= seen[mark, i]
        for i in range(LEAD_IN_STEPS, n_steps):
            out[mark, i - LEAD_IN_STEPS] = math.log((seen[mark, i] + 1e-12) / none)
    return out


@inlined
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
