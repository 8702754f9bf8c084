"""Reads the all-lead marks, and how sure the T end is, from the networks' odds."""

import math
from collections.abc import Sequence

import numpy as np
from msgspec import Struct

from torsoscope.core.arrays import Floats
from torsoscope.core.species import Species
from torsoscope.engine.delineation.cutter import Cut
from torsoscope.engine.delineation.network import QRS_END, T_END, T_PEAK, Network
from torsoscope.engine.delineation.outline import Outline
from torsoscope.engine.delineation.scorer import locate
from torsoscope.engine.delineation.woody import LEAD_IN_STEPS, STEP_ROWS, Family

# A mark needs this probability of being near the place found, and not elsewhere or nowhere.
LEAST_PROBABILITY = 0.4
# Candidates support each other within this share of their time from the fiducial.
CLUSTER_SHARE = 0.35
# Recent like beats tell between rival ends. Each is remembered with this weight and this blur
# (steps), and an end that none of them had keeps this much of its odds: a clear wave overrules.
RECENT_WEIGHT = 0.25
RECENT_BLUR = np.exp(-0.5 * (np.arange(-12, 13) / 4) ** 2)
SURPRISE = 0.1
# One or two leads often leave it open which wave is the T wave. There, and less with each further
# lead, the QT that is usual for the species at this rate has a say: it goes with this power of the
# cycle and has this spread (in its logarithm). An unusual end keeps this much of its odds.
FEW_LEADS = 2
USUAL_POWER, USUAL_SPREAD = 0.4, 0.17
UNUSUAL = 0.005
# There the networks are also too sure of records that are new to them: log odds lose this share.
CAUTION = 0.3
# The confidence is the probability of the true end lying within this share of the QT.
NEAR_SHARE = 0.08
# On records new to them the networks overstate it; this power matches it to the share observed.
CALIBRATION = 3.5


class AllLead(Struct, frozen=True):
    """Rows of the family's grid; NaN where the window holds no such mark."""

    qrs_end: float
    peak: float
    end: float
    confidence: float
    # (marks, steps of the outline)
    chances: Floats


def usual_end(cut: Cut, family: Family, species: Species) -> float:
    """The row where the species' T wave usually ends at this rate."""
    cycles = min(cut.cycle_s * 1000 / species.rr_ms, 2.0)
    qt_ms = species.qt_ms * cycles**USUAL_POWER
    return max(1.0, (qt_ms - species.qrs_ms / 2) / 1000 / family.grid_s)


def chances(networks: Sequence[Network], outline: Outline) -> Floats:
    """The networks' mean probability of each mark at each step. The rest is that of none."""
    odds = np.exp(np.minimum([network(outline) for network in networks], 30))
    return (odds / (1 + odds.sum(axis=2, keepdims=True))).mean(axis=0)


def read_marks(seen: Floats, family: Family, qrs_on: float, usual: float) -> AllLead:
    """The marks that the probabilities `seen` suggest. The family remembers the end's.

    `qrs_on` and the `usual` end are rows of its grid.
    """
    seen = seen.copy()
    seen[T_END] = _with_experience(seen[T_END], family, usual)
    log_odds = np.log((seen + 1e-12) / (1 + 1e-9 - seen.sum(axis=1, keepdims=True)))
    n_steps = seen.shape[1]

    def best(mark: int, stop: float, least: float) -> float:
        column = np.ascontiguousarray(log_odds[mark, LEAD_IN_STEPS:, np.newaxis])
        steps, probability, _ = locate(column, np.array([stop]), 0.0, CLUSTER_SHARE)
        return float(steps[0]) if probability[0] >= least else math.nan

    end = best(T_END, n_steps, LEAST_PROBABILITY)
    peak = best(T_PEAK, n_steps, LEAST_PROBABILITY) if math.isnan(end) else best(T_PEAK, end - 1, 0)
    qrs_end = best(QRS_END, n_steps if math.isnan(peak) else peak, 0)
    away = np.abs(np.arange(n_steps) - LEAD_IN_STEPS - end)
    near = np.clip(NEAR_SHARE * (end - qrs_on / STEP_ROWS) - away + 0.5, 0, 1)
    confidence = float(near @ seen[T_END]) ** CALIBRATION
    return AllLead(STEP_ROWS * qrs_end, STEP_ROWS * peak, STEP_ROWS * end, confidence, seen)


def _with_experience(ends: Floats, family: Family, usual: float) -> Floats:
    """Probability moves between the candidates; that of there being no end stays."""
    recent, reach = np.zeros(len(ends)), len(RECENT_BLUR) // 2
    if family.recent_ends is not None:
        known = family.recent_ends[: len(ends)]
        recent[: len(known)] = known
    rows = np.maximum(STEP_ROWS * (np.arange(len(ends)) - LEAD_IN_STEPS), 1)
    usualness = UNUSUAL + (1 + (np.log(rows / usual) / USUAL_SPREAD) ** 2) ** -2
    say = min(1.0, FEW_LEADS / max(1, int(np.count_nonzero(family.good))))
    weighed = ends ** (1 - say * CAUTION) * usualness**say
    weighed *= ends.sum() / (weighed.sum() + 1e-300)
    blurred = np.convolve(weighed, RECENT_BLUR)[reach:-reach]
    family.recent_ends = recent + RECENT_WEIGHT * (blurred - recent)
    weighed *= SURPRISE + recent
    return weighed * (ends.sum() / (weighed.sum() + 1e-300))
