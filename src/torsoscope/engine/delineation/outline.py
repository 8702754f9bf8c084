"""What the network sees of a beat: how the map moves, from before the QRS to the window's close.

Nothing here depends on gain, polarity or lead order. The bare numbers only bring each feature to
about unit size; the weights are fitted to them, so any change needs a new fit.
"""

import math

import numpy as np
from msgspec import Struct

from torsoscope.core.arrays import Floats, Singles
from torsoscope.core.kernels import inlined, kernel
from torsoscope.engine.delineation.cutter import Cut
from torsoscope.engine.delineation.woody import LEAD_IN_STEPS, STEP_ROWS, Family, first_candidate

# The map's motion is compared with that this many steps away, and its level likewise.
TURN_STEPS = (-10, -5, -2, 4)
CHANGE_STEPS = (-6, 6)
MOMENT_NAMES = (
    "level", "speed", "outward speed", "bend", "speed against the QRS",
    "time from the fiducial", "near the close", "before the close",
    *(f"along the motion at {steps:+}" for steps in TURN_STEPS),
    *(f"change to {steps:+}" for steps in CHANGE_STEPS),
    "size against the QRS",
)  # fmt: skip
BEAT_NAMES = ("noise", "scatter", "unrest", "time scale", "cycle", "closed by a beat", "few leads")
NAMES = (*MOMENT_NAMES, *BEAT_NAMES)
_N_MOMENT, _N_FEATURES = len(MOMENT_NAMES), len(NAMES)
# A motion reaches one step to either side.
_FURTHEST_STEPS = max(abs(steps) for steps in (*TURN_STEPS, *CHANGE_STEPS)) + 2
# A lead's size is its RMS change over this many steps, after the QRS.
SIZE_STEPS = 5
# Cycles longer than this no longer lengthen the T wave.
LONGEST_CYCLE_S = 1.5
# Keeps ratios finite on a signal of zeros.
TINY_MV = 1e-9


class Outline(Struct, frozen=True):
    """A step is `STEP_ROWS` rows of the family's grid; step `LEAD_IN_STEPS` is the fiducial."""

    features: Singles  # (steps, features)
    # (steps, leads), weighted, in units of the ST-T's size.
    leads: Singles
    # The first step after the complex.
    first: int


def outline(cut: Cut, family: Family) -> Outline:
    first = LEAD_IN_STEPS + first_candidate(cut) // STEP_ROWS
    of_beat = (
        0.5 * math.log(cut.unrest + 0.02) + 1.5,
        2 * math.log(max(cut.scale, 0.4)),
        2 * math.log(min(max(cut.cycle_s / cut.scale, 0.1), LONGEST_CYCLE_S)),
        float(cut.meets_next_beat),
    )
    seen = _outline(family.qrs, family.average, first, family.noise_mv, family.scatter, of_beat)
    return Outline(*seen, first)


@kernel
def _outline(
    qrs: Floats, average: Floats, first: int, noise_mv: Floats, scatter: Floats,
    of_beat: tuple[float, float, float, float],
) -> tuple[Singles, Singles]:  # fmt: skip
    """The features and the leads. `of_beat` holds the features that the signal does not give."""
    n, n_leads = LEAD_IN_STEPS + (len(average) - 1) // STEP_ROWS + 1, average.shape[1]
    mv = np.empty((n, n_leads))
    for i in range(n):
        source = qrs[i] if i < LEAD_IN_STEPS else average[(i - LEAD_IN_STEPS) * STEP_ROWS]
        for lead in range(n_leads):
            mv[i, lead] = source[lead]
    leads, weights = _weighted(mv, first, noise_mv, scatter)
    features = np.empty((n, _N_FEATURES), np.float32)
    _fill_moments(_near_products(leads), features)
    noise = spread = n_weighted = 0.0
    for lead in range(n_leads):
        noise += (noise_mv[lead] * weights[lead]) ** 2
        spread += scatter[lead] * weights[lead] ** 2
        n_weighted += weights[lead] > 0
    noise = 0.5 * math.log(math.sqrt(noise) + 0.01) + 1.5
    spread = 0.5 * math.log(math.sqrt(spread) + 0.1)
    for k, value in enumerate((noise, spread, *of_beat, 1 / max(1.0, n_weighted))):
        for i in range(n):
            features[i, _N_MOMENT + k] = value
    return features, leads


@inlined
def _near_products(leads: Singles) -> Singles:
    """The product of the leads at any two steps that are near enough for a feature to compare."""
    n, n_leads = leads.shape
    gram = np.empty((n, n), np.float32)
    for i in range(n):
        for j in range(max(0, i - _FURTHEST_STEPS), i + 1):
            total = np.float32(0)
            for lead in range(n_leads):
                total += leads[i, lead] * leads[j, lead]
            gram[i, j] = gram[j, i] = total
    return gram


@inlined
def _weighted(mv: Floats, first: int, noise_mv: Floats, scatter: Floats) -> tuple[Singles, Floats]:
    """Weights let neither a noisy nor a very tall lead drown the others."""
    n, n_leads = mv.shape
    first = max(0, min(first + 1, n - 2 * SIZE_STEPS))
    size, weights = np.zeros(n_leads), np.zeros(n_leads)
    for i in range(first + SIZE_STEPS, n):
        for lead in range(n_leads):
            size[lead] += (mv[i, lead] - mv[i - SIZE_STEPS, lead]) ** 2
    mean_size, n_live, total = 0.0, TINY_MV, TINY_MV
    for lead in range(n_leads):
        # Not over the window's own length, or a pause would make the same wave look larger.
        size[lead] = math.sqrt(size[lead] / 50)
        mean_size += size[lead]
        n_live += size[lead] > 0
    for lead in range(n_leads):
        if size[lead] > TINY_MV:
            haze = noise_mv[lead] + math.sqrt(scatter[lead])
            weights[lead] = 1 / (0.5 * size[lead] + 0.3 * mean_size / n_live + haze)
            total += (weights[lead] * size[lead]) ** 2
    out = np.empty((n, n_leads), np.float32)
    for lead in range(n_leads):
        weights[lead] /= math.sqrt(total)
    for i in range(n):
        for lead in range(n_leads):
            out[i, lead] = mv[i, lead] * weights[lead]
    return out, weights


@inlined
def _fill_moments(gram: Singles, out: Singles) -> None:
    """Fill the first columns of `out`."""
    n = len(gram)
    speed, top = np.zeros(n), 0.01
    for i in range(n):
        a, b = max(i - 1, 0), min(i + 1, n - 1)
        speed[i] = math.sqrt(max(gram[a, a] + gram[b, b] - 2 * gram[a, b], 0.0))
        if i <= 2 * LEAD_IN_STEPS:
            top = max(top, speed[i])
    size = 2 - math.log(min(max(top, 1.0), 200.0))
    for i in range(n):
        a, b, row, level = max(i - 1, 0), min(i + 1, n - 1), out[i], math.sqrt(gram[i, i])
        bend = speed[i] ** 2 + 4 * (gram[a, b] + gram[i, i] - gram[i, a] - gram[i, b])
        row[0] = squash(2 * level) - 1
        row[1] = squash(6 * speed[i]) - 1
        row[2] = squash(4 * (gram[i, b] - gram[i, a]) / (level + 0.1))
        row[3] = squash(10 * math.sqrt(max(bend, 0.0))) - 0.7
        row[4] = 3 * math.sqrt(min(speed[i] / top, 2.0)) - 1
        row[5] = 2 * math.log((max(i - LEAD_IN_STEPS, 0) + 5) / 45)
        row[6] = 6 / (2 + n - i)
        row[7] = 40 / (20 + n - i) - 0.7
        k = 8
        for steps in TURN_STEPS:
            j = min(max(i + steps, 0), n - 1)
            c, d = max(j - 1, 0), min(j + 1, n - 1)
            along = gram[b, d] - gram[b, c] - gram[a, d] + gram[a, c]
            row[k] = squash(4 * along / (speed[j] + 0.05))
            k += 1
        for steps in CHANGE_STEPS:
            j = min(max(i + steps, 0), n - 1)
            row[k] = squash(3 * math.sqrt(max(gram[i, i] + gram[j, j] - 2 * gram[i, j], 0.0))) - 1
            k += 1
        row[k] = size


@inlined
def squash(value: float) -> float:
    """The inverse hyperbolic sine in single precision, at a third of the cost of `math.asinh`."""
    grown = np.float32(abs(value) + math.sqrt(value * value + 1))
    return math.copysign(math.log(grown), value)
