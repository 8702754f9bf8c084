"""ROC analysis. A positive case is a disorganized one."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from torsoscope.core.arrays import Floats, Ints, Mask
from torsoscope.core.thresholds import Threshold

Rule = Literal["corner", "youden"]
Direction = Literal["above", "below"]

BOOTSTRAP_DRAWS = 2000
INTERVAL_PERCENTILES = (2.5, 97.5)
# With more subjects than this, several are left out at a time, to keep the cost linear.
MOST_FOLDS = 200
_TIE = 1e-12


@dataclass(frozen=True)
class Tally:
    """The weight of each class at each distinct value, in rising order of value."""

    values: Floats
    positive: Floats
    negative: Floats

    @property
    def has_both(self) -> bool:
        return bool(self.positive.any() and self.negative.any())

    def auc(self, direction: Direction) -> float:
        """The chance that a positive lies on that side of a negative, a tie counting half."""
        beaten = np.cumsum(self.negative) - self.negative / 2
        above = float(self.positive @ beaten / (self.positive.sum() * self.negative.sum()))
        return above if direction == "above" else 1 - above

    def curve(self, direction: Direction) -> tuple[Floats, Floats]:
        """Sensitivity and specificity of a cut below the first value, and after each."""
        positive_below = np.cumsum(np.r_[0, self.positive]) / self.positive.sum()
        negative_below = np.cumsum(np.r_[0, self.negative]) / self.negative.sum()
        if direction == "above":
            return 1 - positive_below, negative_below
        return positive_below, 1 - negative_below

    def best(self, rule: Rule) -> Threshold | None:
        """A cut midway between two neighbouring values; None if there is nothing to separate."""
        seen = self.positive + self.negative > 0
        if not self.has_both or seen.sum() < 2:
            return None
        tally = Tally(self.values[seen], self.positive[seen], self.negative[seen])
        direction: Direction = "above" if tally.auc("above") >= 0.5 else "below"
        sensitivity, specificity = (rates[1:-1] for rates in tally.curve(direction))
        distance = np.hypot(1 - sensitivity, 1 - specificity)
        shortfall = 2 - sensitivity - specificity
        first, second = (distance, shortfall) if rule == "corner" else (shortfall, distance)
        # The other rule settles a tie, and then the higher sensitivity.
        cuts = np.arange(len(distance))
        for cost in (first, second, -sensitivity):
            cuts = cuts[cost[cuts] <= cost[cuts].min() + _TIE]
        cut = cuts[0]
        return Threshold(
            _midway(*tally.values[cut : cut + 2]),
            direction,
            auc=tally.auc(direction),
            sensitivity=float(sensitivity[cut]),
            specificity=float(specificity[cut]),
        )


def _midway(low: float, high: float) -> float:
    """Without the digits that binary fractions add."""
    middle = float(low + high) / 2
    rounded = float(f"{middle:.12g}")
    return rounded if low < rounded < high else middle


class Sample:
    """One marker's cases. Those with no value are dropped."""

    def __init__(self, values: Floats, positive: Mask, subjects: Ints) -> None:
        known = np.isfinite(values)
        self.values, self.positive = values[known], positive[known]
        self._distinct, self._rank = np.unique(self.values, return_inverse=True)
        names, self._subjects = np.unique(subjects[known], return_inverse=True)
        self.n_subjects = len(names)

    def tally(self, weights: Ints | Mask | Literal[1] = 1) -> Tally:
        positive, negative = (
            np.bincount(self._rank, weights * cases, len(self._distinct)).astype(np.float64)
            for cases in (self.positive, ~self.positive)
        )
        return Tally(self._distinct, positive, negative)

    def subjects_with(self, positive: bool) -> int:
        return len(np.unique(self._subjects[self.positive == positive]))

    def auc_interval(self, direction: Direction) -> tuple[float, float]:
        """The 95 % percentile interval, drawing whole subjects with replacement."""
        random = np.random.default_rng(0)
        aucs = []
        for _ in range(BOOTSTRAP_DRAWS):
            drawn = random.integers(self.n_subjects, size=self.n_subjects)
            tally = self.tally(np.bincount(drawn, minlength=self.n_subjects)[self._subjects])
            if tally.has_both:
                aucs.append(tally.auc(direction))
        low, high = np.percentile(aucs, INTERVAL_PERCENTILES)
        return float(low), float(high)

    def left_out(self, rule: Rule) -> tuple[float, float]:
        """Sensitivity and specificity, each subject judged by the cut that the others give.

        Where the others give none, the subject's cases count as misjudged.
        """
        folds = self._subjects % MOST_FOLDS
        right = np.zeros(len(self.values), dtype=np.bool_)
        for fold in np.unique(folds):
            held = folds == fold
            if cut := self.tally(~held).best(rule):
                called = [cut.disorganized(value) for value in self.values[held]]
                right[held] = called == self.positive[held]
        return float(right[self.positive].mean()), float(right[~self.positive].mean())
