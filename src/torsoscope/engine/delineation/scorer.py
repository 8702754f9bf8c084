"""Two small fitted scorers that say how much a moment looks like a T wave's peak and end.

Each has one hidden layer. The weights are in `scorers.json`, by feature name, and
`python -m tests.validation.delineation.fit` makes them.
"""

import functools
import math
from importlib import resources

import msgspec
import numpy as np

from torsoscope.core.arrays import Floats, Singles
from torsoscope.core.errors import InputError
from torsoscope.core.kernels import kernel
from torsoscope.engine.delineation.features import ALL_LEAD_NAMES, LEAD_NAMES

WEIGHTS_FILE = "scorers.json"
WEIGHTS_VERSION = 1
# Candidates this far below the best log odds weigh nothing.
NEGLIGIBLE = 9.0
SETTLING_STEPS = 3


class Scorer(msgspec.Struct, frozen=True):
    hidden: Singles  # (units, features)
    bias: Singles  # (units, 1)
    output: Singles  # (2, units): peak, end

    def __call__(self, features: Singles) -> Singles:
        """Log odds against there being no such mark: peak and end, then the candidates' axes."""
        units = self.hidden @ features.reshape(len(features), -1)
        _rectify(units, self.bias)
        return (self.output @ units).reshape(2, *features.shape[1:])


class Scorers(msgspec.Struct, frozen=True):
    all_lead: Scorer
    lead: Scorer


@functools.cache
def fitted_scorers() -> Scorers:
    stored = msgspec.json.decode(resources.files(__package__).joinpath(WEIGHTS_FILE).read_bytes())

    if stored["version"] != WEIGHTS_VERSION:
        raise InputError(f"{WEIGHTS_FILE} is of another version. Install Torsoscope again.")

    def scorer(rows: dict[str, list[float]], names: tuple[str, ...]) -> Scorer:
        def table(*keys: str) -> Singles:
            return np.array([rows[key] for key in keys], np.float32)

        return Scorer(table(*names).T.copy(), table("bias").T.copy(), table("to peak", "to end"))

    return Scorers(scorer(stored["all_lead"], ALL_LEAD_NAMES), scorer(stored["lead"], LEAD_NAMES))


@kernel
def _rectify(units: Singles, bias: Singles) -> None:
    for unit in range(len(units)):
        row, shift, zero = units[unit], bias[unit, 0], np.float32(0)
        for i in range(len(row)):
            value = row[i] + shift
            row[i] = value if value > zero else zero


@kernel
def locate(log_odds: Floats, stops: Floats, first: float, share: float) -> tuple[Floats, Floats]:
    """Per column, the likeliest row before its stop, and the probability that the mark is near it.

    The row is the centre of the candidates around the best one, so it falls between samples.
    Those further from it than `share` of its time, counted from row `-first`, are another wave.
    """
    n_rows, n_columns = log_odds.shape
    rows, chances = np.full(n_columns, np.nan), np.zeros(n_columns)
    weights = np.zeros(n_rows)
    for column in range(n_columns):
        stop, best = min(n_rows, math.ceil(stops[column])), 0
        if stop < 1:
            continue
        for i in range(stop):
            if log_odds[i, column] > log_odds[best, column]:
                best = i
        top = log_odds[best, column]
        everything = math.exp(-top)  # that there is no mark
        for i in range(stop):
            below = top - log_odds[i, column]
            weights[i] = math.exp(-below) if below < NEGLIGIBLE else 0.0
            everything += weights[i]
        centre, total, width = float(best), 0.0, 2 + share * (first + best)
        for _ in range(SETTLING_STEPS):
            total = moment = 0.0
            for i in range(max(0, math.ceil(centre - width)), min(stop, int(centre + width) + 1)):
                weight = weights[i] * (1 - ((i - centre) / width) ** 2)
                total += weight
                moment += weight * i
            centre = moment / total
        rows[column], chances[column] = centre, total / everything
    return rows, chances
