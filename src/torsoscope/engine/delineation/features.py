"""What the scorers see of each candidate moment: the shape around it, and its setting.

Every feature is free of gain, polarity and lead order. Arrays are (features, candidates) in
single precision, which halves the scorers' work. The bare numbers here only bring each feature to
about unit size; the weights are fitted to them, so any change needs a new fit.
"""

import math

import numpy as np

from torsoscope.core.arrays import Floats, Singles
from torsoscope.core.kernels import kernel

# The shape is the change from the candidate to these many rows before and after it.
ALL_LEAD_OFFSETS = (-44, -31, -22, -15, -10, -6, -3, 3, 6, 10, 15, 22, 31)
# The change to this offset gives the direction that all others are projected on.
ALL_LEAD_AXIS = -10
ALL_LEAD_NAMES = (
    *(f"size {offset:+}" for offset in ALL_LEAD_OFFSETS),
    *(f"along {offset:+}" for offset in ALL_LEAD_OFFSETS),
    "level size", "level along", "against the largest", "against the largest before",
    "against the largest after", "against the QRS", "path behind", "time from the fiducial",
    "near the QRS", "near the close", "share of the cycle", "unrest",
    "from the usual end", "near the usual end", "near the usual peak", "against the noise",
    "largest against the noise",
)  # fmt: skip
LEAD_OFFSETS = (-13, -8, -5, -3, -1, 1, 3, 5, 9)
LEAD_AXIS = -5
LEAD_NAMES = (
    *(f"change {offset:+}" for offset in LEAD_OFFSETS),
    "level", "against the largest", "against the noise",
    "from the all-lead peak", "near the all-lead peak", "from the all-lead end",
    "near the all-lead end",
)  # fmt: skip
_N_ALL_LEAD, _N_LEAD = len(ALL_LEAD_NAMES), len(LEAD_NAMES)
# Shapes smaller than this share of the largest are not magnified to full size.
SHAPE_FLOOR = 0.1
# Keeps ratios finite on a signal of zeros.
TINY_MV = 1e-9


@kernel
def lead_weights(mv: Floats, first: int, noise_mv: Floats) -> Floats:
    """Weights, near 1, that let neither a noisy nor a very tall lead drown the others."""
    n_rows, n_leads = mv.shape
    size = np.zeros(n_leads)
    for i in range(first - ALL_LEAD_AXIS, n_rows):
        for lead in range(n_leads):
            size[lead] += (mv[i, lead] - mv[i + ALL_LEAD_AXIS, lead]) ** 2
    mean_size, n_live = 0.0, TINY_MV
    for lead in range(n_leads):
        size[lead] = math.sqrt(size[lead] / (n_rows - first + ALL_LEAD_AXIS))
        mean_size += size[lead]
        n_live += size[lead] > 0
    mean_size /= n_live
    weights = np.zeros(n_leads)
    for lead in range(n_leads):
        if size[lead] > 0:
            weights[lead] = mean_size / (0.5 * size[lead] + 0.3 * mean_size + noise_mv[lead])
    return weights


@kernel
def all_lead_features(
    mv: Floats,
    weights: Floats,
    qrs_mv: float,
    noise_mv: float,
    qrs_end: int,
    cycle: float,
    usual_end: float,
    unrest: float,
) -> Singles:
    """Features of each row of `mv` from `qrs_end` on, from all leads together, weighted.

    `qrs_mv` and `noise_mv` are norms over the leads. `cycle` is the RR interval in rows, and
    `usual_end` the row where a human T wave would end at that rate.
    """
    n_rows, n_leads = mv.shape
    n, n_offsets = n_rows - qrs_end, len(ALL_LEAD_OFFSETS)
    out = np.zeros((_N_ALL_LEAD, n), np.float32)
    local, path, axis = np.zeros(n), np.zeros(n), np.zeros(n_leads, np.float32)
    weighted = np.empty((n, n_leads), np.float32)
    for c in range(n):
        source, now = mv[qrs_end + c], weighted[c]
        for lead in range(n_leads):
            now[lead] = source[lead] * weights[lead]
    largest, zero = TINY_MV, np.float32(0)
    for c in range(n):
        now, past, last = weighted[c], weighted[max(c + ALL_LEAD_AXIS, 0)], weighted[max(c - 3, 0)]
        power = level = level_along = step = zero
        for lead in range(n_leads):
            change, recent = past[lead] - now[lead], now[lead] - last[lead]
            axis[lead] = change
            power += change * change
            level += now[lead] * now[lead]
            level_along += now[lead] * change
            step += recent * recent
        length = math.sqrt(power) + TINY_MV
        path[c] = path[max(c - 1, 0)] + step
        for k in range(n_offsets):
            other = weighted[min(max(c + ALL_LEAD_OFFSETS[k], 0), n - 1)]
            size = along = zero
            for lead in range(n_leads):
                change = other[lead] - now[lead]
                size += change * change
                along += change * axis[lead]
            out[k, c], out[n_offsets + k, c] = math.sqrt(size), along / length
            local[c] += size / n_offsets
        out[2 * n_offsets, c], out[2 * n_offsets + 1, c] = math.sqrt(level), level_along / length
        local[c] = math.sqrt(local[c])
        largest = max(largest, local[c])

    k = 2 * n_offsets + 2
    before = after = TINY_MV
    for c in range(n):
        scale = local[c] + SHAPE_FLOOR * largest
        for shape in range(k - 2):
            out[shape, c] /= scale
        for shape in range(k - 2, k):
            out[shape, c] /= scale + abs(out[shape, c])
        before, after = max(before, local[c]), max(after, local[n - 1 - c])
        out[k, c] = local[c] / largest
        out[k + 1, c] = local[c] / before
        out[k + 2, n - 1 - c] = local[n - 1 - c] / after
        out[k + 3, c] = math.log(local[c] / (qrs_mv + TINY_MV) + 0.003)
        out[k + 4, c] = path[c] / (path[n - 1] + TINY_MV**2)
        out[k + 5, c] = math.log(qrs_end + c + 1)
        out[k + 6, c] = 15 / (15 + c)
        out[k + 7, c] = 8 / (8 + n - 1 - c)
        out[k + 8, c] = (qrs_end + c) / cycle
        out[k + 9, c] = math.log(unrest + 0.02)
        late = math.log((qrs_end + c + 1) / usual_end)
        out[k + 10, c] = late / (0.3 + abs(late))
        out[k + 11, c] = 1 / (1 + (late / 0.22) ** 2)
        out[k + 12, c] = 1 / (1 + (late / 0.22 + 1.2) ** 2)
        out[k + 13, c] = local[c] / (local[c] + 10 * noise_mv + TINY_MV)
        out[k + 14, c] = math.log(noise_mv / largest + 0.01)
    return out


@kernel
def lead_features(mv: Singles, noise_mv: Floats, peak: float, end: float) -> Singles:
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
        # Turn the lead so that it has been falling; the first row has no past to go by.
        past, present = mv[max(i + LEAD_AXIS, 0)], mv[max(i, 1)]
        for lead in range(n_leads):
            sign = -one if past[lead] < present[lead] else one
            gain[lead] = sign / (size[lead] + floor * largest[lead])
        for shape in range(k):
            other, row = mv[min(max(i + LEAD_OFFSETS[shape], 0), n_rows - 1)], out[shape, i]
            for lead in range(n_leads):
                row[lead] = (other[lead] - now[lead]) * gain[lead]
        levels, shares, clearness = out[k, i], out[k + 1, i], out[k + 2, i]
        for lead in range(n_leads):
            level = now[lead] * gain[lead]
            levels[lead] = level / (one + half * abs(level))
        for lead in range(n_leads):
            shares[lead] = size[lead] / largest[lead]
            clearness[lead] = size[lead] / (size[lead] + haze[lead])
        for mark, away in enumerate((i - peak, i - end)):
            side, nearness = away / (8 + abs(away)), 1 / (1 + (away / 4) ** 2)
            for lead in range(n_leads):
                out[k + 3 + 2 * mark, i, lead] = side
            for lead in range(n_leads):
                out[k + 4 + 2 * mark, i, lead] = nearness
    return out
