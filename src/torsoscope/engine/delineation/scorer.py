"""The small fitted scorer of one lead's T peak and end, and how a mark is read from log odds."""

import math

import msgspec
import numpy as np

from torsoscope.core.arrays import Floats, Singles
from torsoscope.core.kernels import inlined, kernel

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
        """Log odds against there being no such mark: (leads, peak and end, steps)."""
        units = self.hidden @ features.reshape(len(features), -1)
        bias = self.shared @ shared + self.bias
        return _read_out(units.reshape(-1, *features.shape[1:]), bias, self.output)


@kernel
def _read_out(units: Singles, bias: Singles, output: Singles) -> Floats:
    """`output @ max(units + bias, 0)` in one pass."""
    n_units, n_steps, n_leads = units.shape
    out, zero = np.empty((n_leads, 2, n_steps)), np.float32(0)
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
            out[lead, 0, i], out[lead, 1, i] = peak[lead], end[lead]
    return out


@inlined
def locate(log_odds: Floats, stop: float, first: float, share: float) -> tuple[float, float, float]:
    """The likeliest step before `stop`, the probability that the mark is near it, and the RMS
    distance of all candidates from it. With no step before `stop`, that is NaN.

    The step is the centre of the candidates around the best one, so it falls between samples.
    Those further from it than `share` of its time, counted from step `-first`, are another wave.
    """
    if not stop > 0:
        return math.nan, 0.0, 0.0
    count, best = min(len(log_odds), math.ceil(stop)), 0
    top = log_odds[0]
    for i in range(count):
        if log_odds[i] > top:
            best, top = i, log_odds[i]
    weights, low, high = np.zeros(count), best, best
    everything = math.exp(-top)  # that there is no mark
    for i in range(count):
        if top - log_odds[i] < NEGLIGIBLE:
            weights[i], low, high = math.exp(np.float32(log_odds[i] - top)), min(low, i), i
            everything += weights[i]
    centre, total, width = float(best), 0.0, 2 + share * (first + best)
    for _ in range(SETTLING_STEPS):
        total = moment = 0.0
        for i in range(max(low, math.ceil(centre - width)), min(high, int(centre + width)) + 1):
            weight = weights[i] * (1 - ((i - centre) / width) ** 2)
            total += weight
            moment += weight * i
        centre = moment / total
    square = 0.0
    for i in range(low, high + 1):
        square += weights[i] * (i - centre) ** 2
    return centre, total / everything, math.sqrt(square / everything)
