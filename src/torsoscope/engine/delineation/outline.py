"""What the network sees of a beat: how the map moves, from before the QRS to the window's close.

Nothing here depends on gain, polarity or lead order. The bare numbers only bring each feature to
about unit size; the weights are fitted to them, so any change needs a new fit.
"""

import math

import numpy as np
from msgspec import Struct

from torsoscope.core.arrays import Floats, Singles
from torsoscope.core.kernels import kernel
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


def outline(cut: Cut, family: Family) -> Outline:
    mv = np.concatenate((family.qrs[:LEAD_IN_STEPS], family.average[::STEP_ROWS]))
    first = LEAD_IN_STEPS + first_candidate(cut) // STEP_ROWS
    scatter_mv = np.sqrt(family.scatter)
    leads, weights = _weighted(mv, first, family.noise_mv + scatter_mv)
    features = _moments(leads, LEAD_IN_STEPS)
    features[:, _N_MOMENT:] = (
        0.5 * math.log(math.sqrt(family.noise_mv**2 @ weights**2) + 0.01) + 1.5,
        0.5 * math.log(math.sqrt(family.scatter @ weights**2) + 0.1),
        0.5 * math.log(cut.unrest + 0.02) + 1.5,
        2 * math.log(max(cut.scale, 0.4)),
        2 * math.log(min(max(cut.cycle_s / cut.scale, 0.1), LONGEST_CYCLE_S)),
        cut.meets_next_beat,
        1 / max(1, int(np.count_nonzero(weights))),
    )
    return Outline(features, leads)


@kernel
def _weighted(mv: Floats, first: int, noise_mv: Floats) -> tuple[Singles, Floats]:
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
            weights[lead] = 1 / (0.5 * size[lead] + 0.3 * mean_size / n_live + noise_mv[lead])
            total += (weights[lead] * size[lead]) ** 2
    out = np.empty((n, n_leads), np.float32)
    for lead in range(n_leads):
        weights[lead] /= math.sqrt(total)
    for i in range(n):
        for lead in range(n_leads):
            out[i, lead] = mv[i, lead] * weights[lead]
    return out, weights


@kernel
def _dot(first: Singles, i: int, second: Singles, j: int) -> float:
    total, one, other = np.float32(0), first[i], second[min(max(j, 0), len(second) - 1)]
    for lead in range(len(one)):
        total += one[lead] * other[lead]
    return float(total)


@kernel
def _moments(leads: Singles, fiducial: int) -> Singles:
    n, n_leads = leads.shape
    motion, bend = np.empty((n, n_leads), np.float32), np.empty((n, n_leads), np.float32)
    level, speed, top = np.zeros(n), np.zeros(n), 0.01
    for i in range(n):
        before, now, after = leads[max(i - 1, 0)], leads[i], leads[min(i + 1, n - 1)]
        for lead in range(n_leads):
            motion[i, lead] = after[lead] - before[lead]
            bend[i, lead] = after[lead] + before[lead] - now[lead] - now[lead]
        level[i] = math.sqrt(_dot(leads, i, leads, i))
        speed[i] = math.sqrt(_dot(motion, i, motion, i))
        if i <= 2 * fiducial:
            top = max(top, speed[i])
    out = np.zeros((n, _N_FEATURES), np.float32)
    for i in range(n):
        row = out[i]
        row[0] = math.asinh(2 * level[i]) - 1
        row[1] = math.asinh(6 * speed[i]) - 1
        row[2] = math.asinh(4 * _dot(leads, i, motion, i) / (level[i] + 0.1))
        row[3] = math.asinh(10 * math.sqrt(_dot(bend, i, bend, i))) - 0.7
        row[4] = 3 * math.sqrt(min(speed[i] / top, 2.0)) - 1
        row[5] = 2 * math.log((max(i - fiducial, 0) + 5) / 45)
        row[6] = 6 / (2 + n - i)
        row[7] = 40 / (20 + n - i) - 0.7
        k = 8
        for steps in TURN_STEPS:
            j = min(max(i + steps, 0), n - 1)
            row[k] = math.asinh(4 * _dot(motion, i, motion, j) / (speed[j] + 0.05))
            k += 1
        for steps in CHANGE_STEPS:
            j = min(max(i + steps, 0), n - 1)
            square = level[i] ** 2 + level[j] ** 2 - 2 * _dot(leads, i, leads, j)
            row[k] = math.asinh(3 * math.sqrt(max(square, 0.0))) - 1
            k += 1
        row[k] = 2 - math.log(min(max(top, 1.0), 200.0))
    return out
