"""The medians of a phase and of the baseline, and which beats may be compared.

Corrections use these on the rows of a table, so nothing here needs a beat's signal, or numba.
"""

import random
from collections import Counter, defaultdict
from collections.abc import Mapping
from statistics import median

from torsoscope.core.results import Beat, Phase
from torsoscope.engine.repolarization.scatter import Scatter

# Up to this many beats a summary is exact; beyond, it rests on an even sample of them.
SAMPLE_BEATS = 2000
# A median of fewer values says nothing of a phase, unless they are half of its beats.
LEAST_VALUES = 5
# The papers' recordings are ten beats long.
BASELINE_BEATS = 10
# A baseline is completed from this many later beats: enough for the V-index's first values.
COMPLETION_BEATS = 64
# The interquartile range; half the median's 95 % interval; and the same for its change.
SUMMARY_PREFIXES = ("spread_", "margin_", "least_change_")
_UNSTIMULATED = {"normal", "unknown"}


class _Sample:
    """One marker's values in one phase, by reservoir sampling."""

    def __init__(self, column: str) -> None:
        self.scatter = Scatter(column)
        self._values: list[float] = []
        self.seen = 0
        self._random = random.Random(0)

    def add(self, value: float) -> None:
        self.scatter.add(value)
        self.seen += 1
        if self.seen <= SAMPLE_BEATS:
            self._values.append(value)
        elif (slot := int(self._random.random() * self.seen)) < SAMPLE_BEATS:
            self._values[slot] = value

    def quartiles(self) -> list[float]:
        self._values.sort()  # in place, so that it is nearly sorted next time
        last = len(self._values) - 1
        quartiles = []
        for quarter in (1, 2, 3):
            index, part = divmod(quarter * last, 4)
            low, high = self._values[index], self._values[min(index + 1, last)]
            quartiles.append(low + (high - low) * part / 4)
        return quartiles


class Tally:
    def __init__(self, number: int, name: str, start_s: float) -> None:
        self.number = number
        self.name = name
        self.start_s = self.end_s = start_s
        self.n_beats = 0
        # Apart by kind of beat: a scan's paced beats would otherwise pass for a drug effect.
        self._measured: Counter[str] = Counter()
        self._samples: dict[str, dict[str, _Sample]] = defaultdict(dict)

    def add(self, beat: Beat) -> None:
        self.n_beats += 1
        self.end_s = max(self.end_s, beat.t_s)
        self._measured[beat.kind] += bool(beat.measured.values)
        samples = self._samples[beat.kind]
        for column, value in beat.measured.values.items():
            if column not in samples:
                samples[column] = _Sample(column)
            samples[column].add(value)

    def summary(self) -> Phase:
        """Each marker's median, and the same column with each of `SUMMARY_PREFIXES`."""
        values = {}
        kind = max(self._measured, key=self._measured.__getitem__, default="")
        for column, sample in self._samples[kind].items():
            if sample.seen < min(LEAST_VALUES, self._measured[kind] / 2):
                continue
            low, values[column], high = sample.quartiles()
            values[f"spread_{column}"] = high - low
            if margins := sample.scatter.margins():
                values[f"margin_{column}"], values[f"least_change_{column}"] = margins
        return Phase(self.number, self.name, self.start_s, self.end_s, self.n_beats, values, kind)


class FirstValues:
    """Each marker's median over the first beats that have a value for it."""

    def __init__(self) -> None:
        self._samples: dict[str, list[float]] = {}
        self.medians: dict[str, float] = {}

    def take(self, values: Mapping[str, float]) -> None:
        for column, value in values.items():
            samples = self._samples.setdefault(column, [])
            if len(samples) < BASELINE_BEATS:
                samples.append(value)
                self.medians[column] = median(samples)


def comparable(kind: str, other: str) -> bool:
    """Between other kinds of beat, activation would make the change, and not a drug."""
    return kind == other or {kind, other} == _UNSTIMULATED
