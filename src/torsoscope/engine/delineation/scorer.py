"""Two small fitted scorers that say how much a moment looks like a T wave's peak and end.

Each has one hidden layer. The weights are in `scorers.json`, by feature name, and
`python -m tests.fitting.delineation.fit` makes them.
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

    def __call__(self, features: Singles) -> Floats:
        """Log odds against there being no such mark: peak and end, then the candidates' axes."""
        units = self.hidden @ features.reshape(len(features), -1)
        return _read_out(units, self.bias, self.output).reshape(2, *features.shape[1:])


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
def _read_out(units: Singles, bias: Singles, output: Singles) -> Floats:
    """`output @ max(units + bias, 0)` in one pass."""
    n_units, n = units.shape
    peak, end, zero = np.zeros(n, np.float32), np.zeros(n, np.float32), np.float32(0)
    for unit in range(n_units):
        row, shift, to_peak, to_end = units[unit], bias[unit, 0], output[0, unit], output[1, unit]
        for i in range(n):
            value = row[i] + shift
            value = value if value > zero else zero
            peak[i] += to_peak * value
            end[i] += to_end * value
    out = np.empty((2, n))
    for i in range(n):
        out[0, i], out[1, i] = peak[i], end[i]
    return out


@kernel
def locate(log_odds: Floats, stops: Floats, first: float, share: float) -> tuple[Floats, Floats]:
    """Per column, the likeliest row before its stop, and the probability that the mark is near it.

    The row is the centre of the candidates around the best one, so it falls between samples.
    Those further from it than `share` of its time, counted from row `-first`, are another wave.
    """
    n_rows, n_columns = log_odds.shape
    rows, chances = np.full(n_columns, np.nan), np.zeros(n_columns)
    weights, tops = np.zeros(n_rows), np.full(n_columns, -np.inf)
    # Per column: the best row, and the first and last that are not negligible.
    bests, lows, highs = np.zeros(n_columns), np.full(n_columns, np.inf), np.zeros(n_columns)
    for i in range(n_rows):
        odds = log_odds[i]
        for column in range(n_columns):
            top, best = tops[column], bests[column]
            better = (i < stops[column]) & (odds[column] > top)
            tops[column], bests[column] = odds[column] if better else top, i if better else best
    for i in range(n_rows):
        odds = log_odds[i]
        for column in range(n_columns):
            least, most = lows[column], highs[column]
            counts = (i < stops[column]) & (tops[column] - odds[column] < NEGLIGIBLE)
            lows[column] = i if counts & (i < least) else least
            highs[column] = i if counts else most
    for column in range(n_columns):
        if lows[column] > highs[column]:
            continue
        top, best, low, stop = (
            tops[column],
            bests[column],
            int(lows[column]),
            int(highs[column]) + 1,
        )
        everything = math.exp(-top)  # that there is no mark
        for i in range(low, stop):
            below = top - log_odds[i, column]
            weights[i] = math.exp(np.float32(-below)) if below < NEGLIGIBLE else 0.0
            everything += weights[i]
        centre, total, width = best, 0.0, 2 + share * (first + best)
        for _ in range(SETTLING_STEPS):
            total = moment = 0.0
            for i in range(max(low, math.ceil(centre - width)), min(stop, int(centre + width) + 1)):
                weight = weights[i] * (1 - ((i - centre) / width) ** 2)
                total += weight
                moment += weight * i
            centre = moment / total
        rows[column], chances[column] = centre, total / everything
    return rows, chances
