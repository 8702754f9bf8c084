"""The small fitted scorer of one lead's T peak and end, and how a mark is read from log odds."""

import math

import msgspec
import numpy as np

from torsoscope.core.arrays import Floats, Singles
from torsoscope.core.kernels import kernel

# Candidates this far below the best log odds weigh nothing.
NEGLIGIBLE = 9.0
SETTLING_STEPS = 3


class Scorer(msgspec.Struct, frozen=True):
    """One hidden layer."""

    hidden: Singles  # (units, features of a lead)
    shared: Singles  # (units, features that the leads share)
    bias: Singles  # (units, 1)
    output: Singles  # (2, units): peak, end

    def __call__(self, features: Singles, shared: Singles) -> Floats:
        """Log odds against there being no such mark: (peak and end, steps, leads)."""
        units = self.hidden @ features.reshape(len(features), -1)
        bias = self.shared @ shared + self.bias
        return _read_out(units.reshape(-1, *features.shape[1:]), bias, self.output)


@kernel
def _read_out(units: Singles, bias: Singles, output: Singles) -> Floats:
    """`output @ max(units + bias, 0)` in one pass."""
    n_units, n_steps, n_leads = units.shape
    out, zero = np.empty((2, n_steps, n_leads)), np.float32(0)
    peak, end = np.empty(n_leads, np.float32), np.empty(n_leads, np.float32)
    for i in range(n_steps):
        for lead in range(n_leads):
            peak[lead] = end[lead] = zero
        for unit in range(n_units):
            shift, to_peak, to_end = bias[unit, i], output[0, unit], output[1, unit]
            for lead in range(n_leads):
                value = units[unit, i, lead] + shift
                value = value if value > zero else zero
                peak[lead] += to_peak * value
                end[lead] += to_end * value
        for lead in range(n_leads):
            out[0, i, lead], out[1, i, lead] = peak[lead], end[lead]
    return out


@kernel
def locate(
    log_odds: Floats, stops: Floats, first: float, share: float
) -> tuple[Floats, Floats, Floats]:
    """Per column: the likeliest row before its stop, the probability that the mark is near it, and
    the RMS distance of all candidates from it.

    The row is the centre of the candidates around the best one, so it falls between samples.
    Those further from it than `share` of its time, counted from row `-first`, are another wave.
    """
    n_rows, n_columns = log_odds.shape
    rows, chances = np.full(n_columns, np.nan), np.zeros(n_columns)
    spreads = np.zeros(n_columns)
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
        for i in range(low, stop):
            spreads[column] += weights[i] * (i - centre) ** 2 / everything
        spreads[column] = math.sqrt(spreads[column])
    return rows, chances, spreads
