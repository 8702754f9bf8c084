"""p-values by permutation, where the formulas are too bold with a few skewed values or ranks."""

import functools
import itertools
import math

import numpy as np
from scipy import special, stats

from torsoscope.core.arrays import Floats, Ints

# Every order of up to seven values is tried, and this many random ones of more.
_ORDERS = math.factorial(7)
_TIE = 1 - 1e-9


def pearson(x: Floats, y: Floats) -> tuple[float, float]:
    """r, and the larger of the usual p-value and that by permutation."""
    x, y = ((v - v.mean()) / v.std() for v in (x, y))
    n, r = len(x), min(max(float(np.mean(x * y)), -1.0), 1.0)
    by_formula = float(special.betainc(n / 2 - 1, 0.5, 1 - r**2))
    by_order = float(np.mean(np.abs(y[_orders(n)] @ x) >= _TIE * n * abs(r)))
    # The formula gives 0 for a perfect line, which n! orders cannot support.
    return r, max(by_formula, by_order, math.exp(-math.lgamma(n + 1)))


def spearman(x: Floats, y: Floats) -> tuple[float, float]:
    return pearson(stats.rankdata(x), stats.rankdata(y))


def welch_p(a: Floats, b: Floats) -> float:
    """Permuting Welch's statistic, rather than the difference, also bears unequal spreads."""
    pooled = np.r_[a, b]
    dealt = np.vstack([pooled, pooled[_orders(len(pooled))]])
    first, second = dealt[:, : len(a)], dealt[:, len(a) :]
    variance = first.var(axis=1) / (len(a) - 1) + second.var(axis=1) / (len(b) - 1)
    squares = (first.mean(axis=1) - second.mean(axis=1)) ** 2
    return float(np.mean(squares[1:] * variance[0] >= _TIE * squares[0] * variance[1:]))


@functools.lru_cache(maxsize=16)
def _orders(n: int) -> Ints:
    if math.factorial(n) <= _ORDERS:
        return np.array(list(itertools.permutations(range(n))))
    return np.random.default_rng(0).permuted(np.tile(np.arange(n), (_ORDERS, 1)), axis=1)
