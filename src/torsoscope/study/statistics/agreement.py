"""Surface against invasive markers: correlations, and Bland and Altman's limits of agreement."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import numpy as np
from msgspec import Struct
from scipy import stats

from torsoscope.core.arrays import Floats, Ints
from torsoscope.core.marker import Marker
from torsoscope.study.statistics.comparisons import ALPHA, MIN_SUBJECTS, varies
from torsoscope.study.statistics.permutation import pearson, spearman
from torsoscope.study.statistics.within_phases import both_agree, within_slopes

# Limits that hold 95 % of normal differences.
LIMIT_SDS = 1.96
# Any two points correlate perfectly.
MIN_PAIRS = 3

# A subject, a phase or portion of VF, and the marker values by column.
Observation = tuple[str, str, Mapping[str, float]]


class Agreement(Struct, frozen=True, kw_only=True):
    n_pairs: int
    n_subjects: int
    pearson_r: float | None = None
    spearman_rho: float | None = None
    # Only where each subject gave one pair, all in one phase: they assume independent pairs.
    pearson_p: float | None = None
    spearman_p: float | None = None
    # Only where subjects gave several: do the two move together within a subject?
    within_r: float | None = None
    # Small only if they do so beyond what the phases do to all subjects.
    within_p: float | None = None
    # Of surface minus invasive, in `scale`.
    bias: float | None = None
    lower_limit: float | None = None
    upper_limit: float | None = None
    scale: str = ""
    remark: str = ""
    # Of `within_r` alone, which any drug that moves both markers makes small.
    within_p_model: float | None = None


@dataclass(frozen=True)
class Pairing:
    surface: Marker
    invasive: Marker
    x: Floats  # surface
    y: Floats  # invasive
    subjects: Ints  # numbered from 0
    phases: Ints  # the same

    @property
    def same_quantity(self) -> bool:
        return all(m.column.endswith("cycle_length_ms") for m in (self.surface, self.invasive))

    def scaled(self) -> tuple[Floats, Floats]:
        """Standardized, unless both measure the same thing."""
        if self.same_quantity:
            return self.x, self.y
        return stats.zscore(self.x, ddof=1), stats.zscore(self.y, ddof=1)


def pairings(observations: list[Observation], markers: list[Marker]) -> Iterator[Pairing]:
    """Every surface marker with every invasive one that was measured beside it."""
    for invasive in (marker for marker in markers if marker.invasive):
        for surface in (marker for marker in markers if not marker.invasive):
            rows = [
                (subject, phase, values[surface.column], values[invasive.column])
                for subject, phase, values in observations
                if surface.column in values and invasive.column in values
            ]
            if rows:
                *names, x, y = map(np.array, zip(*rows, strict=True))
                subjects, phases = (np.unique(each, return_inverse=True)[1] for each in names)
                yield Pairing(surface, invasive, x, y, subjects, phases)


def agreement(pairing: Pairing) -> Agreement:
    x, y, subjects = pairing.x, pairing.y, pairing.subjects
    n_pairs, n_subjects = len(x), int(subjects.max()) + 1
    if n_pairs < MIN_PAIRS or not (varies(x) and varies(y)):
        why = f"it needs {MIN_PAIRS} pairs" if n_pairs < MIN_PAIRS else "a marker never varied"
        return Agreement(n_pairs=n_pairs, n_subjects=n_subjects, remark=f"not computed: {why}")
    (r, pearson_p), (rho, spearman_p) = pearson(x, y), spearman(x, y)
    within_r, p_model = within_subjects(x, y, subjects)
    enough = n_subjects >= MIN_SUBJECTS
    independent = enough and n_pairs == n_subjects and not pairing.phases.any()
    remark = "" if enough else f"no limits or p-values: they need {MIN_SUBJECTS} subjects"
    within_p = None
    if enough and within_r is not None and p_model is not None:
        within = within_slopes(y, x[:, None], subjects, pairing.phases)
        within_p = both_agree(within_r, p_model, within[0] if within else None)
        if p_model < ALPHA and (within_p is None or within_p >= ALPHA):
            remark = "may be only a difference between phases"
    differences = np.subtract(*pairing.scaled())
    bias = float(differences.mean())
    reach = LIMIT_SDS * repeated_sd(differences, subjects) if enough else None
    return Agreement(
        n_pairs=n_pairs,
        n_subjects=n_subjects,
        pearson_r=r,
        spearman_rho=rho,
        pearson_p=pearson_p if independent else None,
        spearman_p=spearman_p if independent else None,
        within_r=within_r,
        within_p=within_p,
        bias=bias,
        lower_limit=None if reach is None else bias - reach,
        upper_limit=None if reach is None else bias + reach,
        scale=pairing.surface.unit if pairing.same_quantity else "SD",
        remark=remark,
        within_p_model=p_model if enough else None,
    )


def repeated_sd(differences: Floats, subjects: Ints) -> float:
    """The SD of one difference, from the variances within and between subjects.

    Bland and Altman 1999, for pairs whose true value varies.
    """
    counts = np.bincount(subjects)
    total, n_subjects = len(differences), len(counts)
    if total == n_subjects:
        return float(differences.std(ddof=1))
    means = np.bincount(subjects, differences) / counts
    within = np.sum((differences - means[subjects]) ** 2) / (total - n_subjects)
    between = counts @ (means - differences.mean()) ** 2 / (n_subjects - 1)
    usual_count = (total**2 - counts @ counts) / ((n_subjects - 1) * total)
    return math.sqrt(within + max(0.0, between - within) / usual_count)


def within_subjects(x: Floats, y: Floats, subjects: Ints) -> tuple[float | None, float | None]:
    """The correlation once each subject's means are removed, and its p-value."""
    counts = np.bincount(subjects)
    freedom = len(x) - len(counts) - 1
    x, y = (v - (np.bincount(subjects, v) / counts)[subjects] for v in (x, y))
    if freedom < MIN_PAIRS - 1 or not (varies(x) and varies(y)):
        return None, None
    r = float(np.corrcoef(x, y)[0, 1])
    # The share of variance that is left follows a beta distribution when nothing is explained.
    return r, float(stats.beta.cdf(1 - r**2, freedom / 2, 0.5))
