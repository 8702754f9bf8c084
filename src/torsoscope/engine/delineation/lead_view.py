"""What the lead scorer sees of each moment: the lead's shape around it, and the all-lead marks.

Every feature is free of gain and polarity. Arrays are in single precision, which halves the
scorer's work. The bare numbers only bring each feature to about unit size; the weights are fitted
to them, so any change needs a new fit.
"""

import math

import numpy as np
from msgspec import Struct

from torsoscope.core.arrays import Floats, Singles
from torsoscope.core.kernels import inlined, kernel
from torsoscope.engine.delineation.all_lead import AllLead
from torsoscope.engine.delineation.network import T_END, T_PEAK
from torsoscope.engine.delineation.outline import TINY_MV
from torsoscope.engine.delineation.resample import resample
from torsoscope.engine.delineation.woody import LEAD_IN_STEPS, STEP_ROWS, Family

# Leads are read in steps of the all-lead QT, so that one scorer serves rabbit and man.
STEPS_PER_QT = 48
# A lead's T wave may end this many steps after the all-lead one.
LATE_STEPS = 16
# The shape is the change from the candidate to these many steps before and after it.
LEAD_OFFSETS = (-19, -13, -8, -5, -3, -1, 1, 3, 5, 9, 14)
# The lead is turned so that it has been falling since this offset.
LEAD_AXIS = -5
LEAD_NAMES = (
    *(f"change {offset:+}" for offset in LEAD_OFFSETS),
    "level", "against the largest", "against the noise",
    "change to the all-lead peak", "change to the all-lead end", "against the other leads",
    "against the largest after", "path ahead",
)  # fmt: skip
SHARED_NAMES = (
    "from the all-lead peak", "near the all-lead peak", "chance of the all-lead peak",
    "from the all-lead end", "near the all-lead end", "chance of the all-lead end",
    "near the close", "the leads' disagreement",
)  # fmt: skip
_N_LEAD, _N_SHARED = len(LEAD_NAMES), len(SHARED_NAMES)
# Shapes smaller than this share of the largest are not magnified to full size.
SHAPE_FLOOR = 0.1


class LeadView(Struct, frozen=True):
    """The ST-T of each lead: step `i` is row `first + i * step` of the family's grid."""

    first: int
    step: float
    mv: Floats
    noise_mv: Floats
    # The steps of the all-lead marks.
    peak: float
    end: float
    # Each lead's fall from the all-lead peak to the end, against the leads' RMS of that.
    shares: Floats
    shared: Singles  # (features, steps)

    def features(self, leads: slice) -> Singles:
        mv = np.ascontiguousarray(self.mv[:, leads], np.float32)
        return lead_features(mv, self.noise_mv[leads], self.shares[leads], self.peak, self.end)


def lead_view(family: Family, marks: AllLead, qrs_on: float) -> LeadView:
    first = max(0, min(math.ceil(marks.qrs_end), int(marks.peak) - 1))
    step = (marks.end - qrs_on) / STEPS_PER_QT
    rows = np.arange(first, min(len(family.average), marks.end + LATE_STEPS * step), step)
    mv = resample(family.average[first:], rows - first, max(1.0, 2 * step))
    peak, end = (marks.peak - first) / step, (marks.end - first) / step
    n_good, close = int(np.count_nonzero(family.good)), len(family.average)
    shares, shared = _across_leads(mv, marks.chances, n_good, first, step, peak, end, close)
    return LeadView(first, step, mv, family.noise_mv, peak, end, shares, shared)


@kernel
def _across_leads(
    mv: Floats, chances: Floats, n_good: int, first: int, step: float, peak: float, end: float,
    close: int,
) -> tuple[Floats, Singles]:  # fmt: skip
    """A view's `shares` and `shared`."""
    n_steps, last = len(mv), chances.shape[1] - 1
    out = np.empty((_N_SHARED, n_steps), np.float32)
    for k, mark, place in ((0, T_PEAK, peak), (3, T_END, end)):
        likeliest = TINY_MV
        for i in range(n_steps):
            at, away = min(LEAD_IN_STEPS + (first + i * step) / STEP_ROWS, last), i - place
            j = min(int(at), last - 1)
            chance = chances[mark, j] + (at - j) * (chances[mark, j + 1] - chances[mark, j])
            out[k, i], out[k + 1, i] = away / (8 + abs(away)), 1 / (1 + (away / 4) ** 2)
            out[k + 2, i], likeliest = max(chance, 0.0), max(likeliest, chance)
        for i in range(n_steps):
            out[k + 2, i] = math.sqrt(out[k + 2, i] / likeliest)
    disagreement = _disagreement(mv[max(0, int(peak) - 4) : int(end) + 5])
    for i in range(n_steps):
        out[6, i], out[7, i] = 3 / (3 + (close - first) / step - i), disagreement
    return _shares(mv, peak, end, n_good), out


@inlined
def _shares(mv: Floats, peak: float, end: float, n_good: int) -> Floats:
    top, foot = mv[min(round(peak), len(mv) - 1)], mv[min(round(end), len(mv) - 1)]
    shares, power = np.zeros(len(top)), 0.0
    for lead in range(len(top)):
        power += (top[lead] - foot[lead]) ** 2 / max(1, n_good)
    for lead in range(len(top)):
        shares[lead] = abs(top[lead] - foot[lead]) / (math.sqrt(power) + TINY_MV)
    return shares


@inlined
def _disagreement(mv: Floats) -> float:
    """How much of the motion in `mv` no common course explains: 0 to 1."""
    n, n_leads = len(mv) - 1, mv.shape[1]
    motion, power, squares = np.empty((n, n_leads)), TINY_MV**2, 0.0
    for i in range(n):
        for lead in range(n_leads):
            motion[i, lead] = mv[i + 1, lead] - mv[i, lead]
        for j in range(i + 1):
            product = 0.0
            for lead in range(n_leads):
                product += motion[i, lead] * motion[j, lead]
            squares += (1 if j == i else 2) * product**2
            power += product if j == i else 0.0
    return math.sqrt(max(0.0, 1 - math.sqrt(squares) / power))


@kernel
def lead_features(
    mv: Singles, noise_mv: Floats, shares: Floats, peak: float, end: float
) -> Singles:
    """Features of each row and lead of `mv`, (features, rows, leads), lead by lead.

    `peak` and `end` are the rows of the all-lead marks.
    """
    n_rows, n_leads = mv.shape
    k = len(LEAD_OFFSETS)
    # One number in double precision would draw the loops into it.
    one, half, floor = np.float32(1), np.float32(0.5), np.float32(SHAPE_FLOOR)
    out = np.empty((_N_LEAD, n_rows, n_leads), np.float32)
    local, per_row = np.zeros((n_rows, n_leads), np.float32), np.float32(1 / k)
    largest, haze = np.zeros(n_leads, np.float32), np.zeros(n_leads, np.float32)
    for lead in range(n_leads):
        largest[lead], haze[lead] = TINY_MV, 20 * noise_mv[lead] + TINY_MV
    for i in range(n_rows):
        now, size = mv[i], local[i]
        for offset in LEAD_OFFSETS:
            other = mv[min(max(i + offset, 0), n_rows - 1)]
            for lead in range(n_leads):
                size[lead] += (other[lead] - now[lead]) * (other[lead] - now[lead])
        for lead in range(n_leads):
            size[lead] = math.sqrt(size[lead] * per_row)
            largest[lead] = size[lead] if size[lead] > largest[lead] else largest[lead]

    gain = np.zeros(n_leads, np.float32)
    for i in range(n_rows):
        now, size = mv[i], local[i]
        # The first row has no past to go by.
        past, present = mv[max(i + LEAD_AXIS, 0)], mv[max(i, 1)]
        for lead in range(n_leads):
            sign = -one if past[lead] < present[lead] else one
            gain[lead] = sign / (size[lead] + floor * largest[lead])
        for shape in range(k):
            other, row = mv[min(max(i + LEAD_OFFSETS[shape], 0), n_rows - 1)], out[shape, i]
            for lead in range(n_leads):
                row[lead] = (other[lead] - now[lead]) * gain[lead]
        levels, sizes, clearness = out[k, i], out[k + 1, i], out[k + 2, i]
        for lead in range(n_leads):
            level = now[lead] * gain[lead]
            levels[lead] = level / (one + half * abs(level))
        for lead in range(n_leads):
            sizes[lead] = size[lead] / largest[lead]
            clearness[lead] = size[lead] / (size[lead] + haze[lead])
        for mark, step in enumerate((peak, end + 2)):
            other, row = mv[min(int(step + 0.5), n_rows - 1)], out[k + 3 + mark, i]
            for lead in range(n_leads):
                change = (other[lead] - now[lead]) * gain[lead]
                row[lead] = change / (one + half * abs(change))
        for lead in range(n_leads):
            out[k + 5, i, lead] = shares[lead] / (1 + shares[lead])

    after, path = np.zeros(n_leads, np.float32), np.zeros(n_leads, np.float32)
    for lead in range(n_leads):
        after[lead] = path[lead] = TINY_MV
    for i in range(n_rows - 1, -1, -1):
        now, past, size = mv[i], mv[max(i - 1, 0)], local[i]
        sizes, ahead = out[k + 6, i], out[k + 7, i]
        for lead in range(n_leads):
            after[lead] = size[lead] if size[lead] > after[lead] else after[lead]
            sizes[lead], ahead[lead] = size[lead] / after[lead], path[lead]
            path[lead] += abs(now[lead] - past[lead])
    for i in range(n_rows):
        ahead = out[k + 7, i]
        for lead in range(n_leads):
            ahead[lead] = math.sqrt(ahead[lead] / path[lead])
    return out
