"""The VF paper's tests, on one value per subject.

Lilliefors's test chooses between a t-test and its rank counterpart. What cannot be tested gets a
remark and no p-value.
"""

from collections.abc import Mapping

import numpy as np
from msgspec import Struct
from msgspec.structs import replace
from scipy import stats
from statsmodels.stats.diagnostic import lilliefors

from torsoscope.core.arrays import Floats, Ints
from torsoscope.study.statistics.permutation import welch_p

ALPHA = 0.05
# Lilliefors's tables start at 4 values, and have almost no power there.
MIN_SUBJECTS = 5
# Below this, a sample that is not normal usually passes for one.
FEW_SUBJECTS = 10
# Cochran's rule for the chi-squared approximation.
MIN_EXPECTED_COUNT = 5
# The tables keep six digits, so values closer than this share are the same.
_SAME = 1e-9
_FEW = f"under {FEW_SUBJECTS} subjects, so normality could barely be checked"

BySubject = Mapping[str, float]


class Summary(Struct, frozen=True):
    n: int
    mean: float | None
    sd: float | None
    median: float | None


class Verdict(Struct, frozen=True):
    test: str = ""
    statistic: float | None = None
    p: float | None = None
    remarks: tuple[str, ...] = ()


class Comparison(Struct, frozen=True):
    first: Summary
    second: Summary
    verdict: Verdict
    p_holm: float | None = None


def paired(first: BySubject, second: BySubject, *, by_rank: bool = False) -> Comparison:
    """Over the subjects that have both values. `by_rank`: Wilcoxon's test, whatever their shape."""
    subjects = [subject for subject in first if subject in second]
    a, b = (np.array([side[s] for s in subjects], dtype=np.float64) for side in (first, second))
    return Comparison(_summary(a), _summary(b), _paired_verdict(a, b, by_rank))


def unpaired(first: BySubject, second: BySubject) -> Comparison:
    """No subject may be on both sides."""
    a, b = (np.array(list(side.values()), dtype=np.float64) for side in (first, second))
    return Comparison(_summary(a), _summary(b), _unpaired_verdict(a, b))


def counts_verdict(counts: Ints) -> Verdict:
    """Whether the rows and columns of a table of subjects are independent."""
    if min(counts.shape) < 2 or not counts.sum(axis=0).all():
        return _untested("it needs two groups and both terminations")
    if counts.sum(axis=1).min() < MIN_SUBJECTS:
        return _untested(f"it needs {MIN_SUBJECTS} subjects in each group")
    result = stats.chi2_contingency(counts, correction=False)
    if result.expected_freq.min() >= MIN_EXPECTED_COUNT:
        return Verdict("chi-squared", float(result.statistic), float(result.pvalue))
    sparse = f"an expected count is under {MIN_EXPECTED_COUNT}"
    if counts.shape != (2, 2):
        return _untested(sparse)
    p = float(stats.fisher_exact(counts).pvalue)
    return Verdict("Fisher's exact", None, p, (f"in place of chi-squared, since {sparse}",))


def with_holm(family: dict[str, Comparison]) -> dict[str, Comparison]:
    """Adds p-values corrected for the number of markers that were tested."""
    raw = {key: c.verdict.p for key, c in family.items() if c.verdict.p is not None}
    # statsmodels' version runs the garbage collector, which takes far longer than the tests.
    p_holm, highest = {}, 0.0
    for rank, key in enumerate(sorted(raw, key=raw.__getitem__)):
        p_holm[key] = highest = min(1.0, max(highest, (len(raw) - rank) * raw[key]))
    return {key: replace(c, p_holm=p_holm.get(key)) for key, c in family.items()}


def varies(values: Floats) -> bool:
    return bool(len(values) and np.ptp(values) > _SAME * np.abs(values).max())


def _summary(values: Floats) -> Summary:
    if not len(values):
        return Summary(0, None, None, None)
    sd = float(values.std(ddof=1)) if len(values) > 1 else None
    return Summary(len(values), float(values.mean()), sd, float(np.median(values)))


def _untested(why: str) -> Verdict:
    return Verdict(remarks=(f"not tested: {why}",))


def _normal(values: Floats) -> bool:
    return varies(values) and lilliefors(values)[1] >= ALPHA


def _paired_verdict(a: Floats, b: Floats, by_rank: bool) -> Verdict:
    if len(a) < MIN_SUBJECTS:
        return _untested(f"it needs {MIN_SUBJECTS} subjects with both values")
    # Rounded, so that equal changes tie whatever their last binary digit.
    changes = np.array([float(f"{change:.9g}") for change in b - a])
    if not changes.any():
        return _untested("no value changed")
    if not by_rank and _normal(changes):
        result = stats.ttest_rel(b, a)
        few = (_FEW,) if len(a) < FEW_SUBJECTS else ()
        return Verdict("paired t", float(result.statistic), float(result.pvalue), few)
    result = stats.wilcoxon(changes)
    hopeless = 2 / 2 ** min(int(np.count_nonzero(changes)), FEW_SUBJECTS) > ALPHA
    remarks = (f"with so few, this test cannot reach p < {ALPHA}",) if hopeless else ()
    return Verdict("Wilcoxon signed-rank", float(result.statistic), float(result.pvalue), remarks)


def _unpaired_verdict(a: Floats, b: Floats) -> Verdict:
    if min(len(a), len(b)) < MIN_SUBJECTS:
        return _untested(f"it needs {MIN_SUBJECTS} subjects on each side")
    if not varies(np.r_[a, b]):
        return _untested("all values are the same")
    if _normal(a) and _normal(b):
        result = stats.ttest_ind(b, a, equal_var=False)
        few = (_FEW,) if min(len(a), len(b)) < FEW_SUBJECTS else ()
        p = _for_unequal_sides(float(result.pvalue), a, b)
        return Verdict("Welch's t", float(result.statistic), p, few)
    result = stats.mannwhitneyu(b, a)
    ranks = stats.rankdata(np.r_[a, b])
    p = _for_unequal_sides(float(result.pvalue), ranks[: len(a)], ranks[len(a) :])
    return Verdict("Wilcoxon rank-sum", float(result.statistic), p)


def _for_unequal_sides(p: float, a: Floats, b: Floats) -> float:
    """If one side is smaller, skew misleads the t-test and unequal spreads the rank-sum test."""
    return p if len(a) == len(b) else max(p, welch_p(a, b))
