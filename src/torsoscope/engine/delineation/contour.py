"""The contour around each moment of an ST-T, magnified to one size so that a low tail shows."""

import math

import numpy as np

from torsoscope.core.arrays import Singles
from torsoscope.core.kernels import kernel
from torsoscope.engine.delineation.outline import NAMES

# The contour is the change from a moment to these many steps away: its size, and its part along
# the change to `AXIS`.
OFFSETS = (-22, -15, -11, -8, -5, -3, -2, -1, 1, 2, 3, 5, 8, 11, 16)
AXIS = -5
OWN_NAMES = (
    *(f"size {offset:+}" for offset in OFFSETS), *(f"along {offset:+}" for offset in OFFSETS),
    "level size", "level along", "against the largest", "against the largest before",
    "against the largest after", "path behind", "near the QRS",
)  # fmt: skip
FROM_OUTLINE = (
    "speed against the QRS", "near the close", "before the close", "size against the QRS",
    "noise", "unrest", "cycle", "few leads",
)  # fmt: skip
N_FEATURES = len(OWN_NAMES) + len(FROM_OUTLINE)
_COLUMNS = tuple(NAMES.index(name) for name in FROM_OUTLINE)
_N_OFFSETS, _N_OWN, _PATH = len(OFFSETS), len(OWN_NAMES), OFFSETS.index(-2)
# Contours smaller than this share of the largest are not magnified to full size.
FLOOR = 0.1


@kernel
def contour(leads: Singles, first: int, outlined: Singles) -> Singles:
    """(steps, features) from an outline's fields. The contour begins at step `first`."""
    n, k = len(leads), _N_OFFSETS
    out, first = np.zeros((n, N_FEATURES), np.float32), min(first, n - 1)
    gram = np.zeros((n, n))
    for i in range(n):
        for column in range(len(_COLUMNS)):
            out[i, _N_OWN + column] = outlined[i, _COLUMNS[column]]
        for j in range(max(first, i + OFFSETS[0] + AXIS), i + 1):
            for lead in range(leads.shape[1]):
                gram[i, j] += leads[i, lead] * leads[j, lead]
            gram[j, i] = gram[i, j]

    local, path, largest = np.zeros(n), np.zeros(n), 1e-6
    for i in range(first, n):
        a, row, power = max(i + AXIS, first), out[i], gram[i, i]
        length = math.sqrt(max(gram[a, a] + power - 2 * gram[i, a], 0.0)) + 1e-3
        for number in range(k):
            j = min(max(i + OFFSETS[number], first), n - 1)
            square = max(gram[j, j] + power - 2 * gram[i, j], 0.0)
            row[number] = math.sqrt(square)
            row[k + number] = (gram[a, j] - gram[i, j] - gram[i, a] + power) / length
            local[i] += square / k
        row[2 * k], row[2 * k + 1] = math.sqrt(power), (gram[i, a] - power) / length
        path[i] = path[max(i - 1, 0)] + row[_PATH] ** 2
        local[i] = math.sqrt(local[i])
        largest = max(largest, local[i])

    before = after = 1e-6
    for i in range(first, n):
        row, size, mirrored = out[i], local[i] + FLOOR * largest, n - 1 - (i - first)
        for column in range(2 * k):
            row[column] /= size
        for column in range(2 * k, 2 * k + 2):
            row[column] /= size + abs(row[column])
        before, after = max(before, local[i]), max(after, local[mirrored])
        row[2 * k + 2], row[2 * k + 3] = local[i] / largest, local[i] / before
        out[mirrored, 2 * k + 4] = local[mirrored] / after
        row[2 * k + 5], row[2 * k + 6] = path[i] / (path[n - 1] + 1e-12), 8 / (8 + i - first)
    return out
