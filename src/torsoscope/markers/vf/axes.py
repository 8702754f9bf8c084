"""The leading singular values of one window after another, and each lead's part in them.

A few vectors are passed back and forth through the window itself, starting from the last window's.
That costs less than keeping the leads' Gram matrix, and grows only in proportion to their number.
"""

import math

import numpy as np

from torsoscope.core.arrays import Floats, Mask
from torsoscope.core.kernels import lean_kernel
from torsoscope.markers.vf.window import WindowView

# Up to this many leads, a full decomposition is the quicker way.
DIRECT_LEADS = 16
# Vectors that are iterated, and how many of them carry over to the next window.
BLOCK, KEPT = 8, 5
# Stop once a pass adds less than this share of the energy that lies off the leading axes.
TOLERANCE = 1e-5
MAX_ROUNDS = 25
# Two vectors count as orthogonal under this cosine. One this much weaker than all is rounding.
ORTHOGONAL, NEGLIGIBLE = 1e-9, 1e-26
MAX_SWEEPS = 30


class LeadingAxes:
    def __init__(self, n_leads: int, rank: int) -> None:
        self._rank = rank
        # Fresh directions every window, so that a new source cannot hide from the iteration.
        self._seeds = np.random.default_rng(0).standard_normal((n_leads, BLOCK))
        self._vectors = self._seeds.copy()
        self._everyone = np.ones(0, dtype=np.bool_)

    def find(self, window: WindowView) -> tuple[Floats, Floats]:
        """The σ² of the usable leads about their means, largest first, and their (leads, axes).

        Only the first `rank` of them are exact.
        """
        many = len(window.usable) > DIRECT_LEADS
        return (self._iterate(window) if many else None) or _decompose(window)

    def _iterate(self, window: WindowView) -> tuple[Floats, Floats] | None:
        """Subspace iteration; None if it does not settle."""
        mv, usable, total, rank = window.mv, window.usable, window.total_energy, self._rank
        if len(self._everyone) != len(mv):
            self._everyone = np.ones(len(mv), dtype=np.bool_)
        in_time, in_space = np.empty((BLOCK, len(mv))), np.empty((BLOCK, len(usable)))
        before, values = np.empty(BLOCK), np.empty(BLOCK)
        self._vectors[:, KEPT:] = self._seeds[:, KEPT:]
        vectors = self._vectors * usable[:, None]
        for number in range(MAX_ROUNDS):
            # Courses without a mean see the signal as if it had none.
            courses = mv.dot(vectors)
            _orthonormalise(courses, self._everyone, True, in_time, before)
            vectors = mv.T.dot(courses)
            _orthonormalise(vectors, usable, False, in_space, values)
            if number:  # the first vectors were not orthonormal
                now, earlier = values.tolist(), before.tolist()
                # One more is watched: it may be on its way past the last.
                gained = sum(now[: rank + 1]) - sum(earlier[: rank + 1])
                if gained <= TOLERANCE * (total - sum(now[:rank])) + 1e-13 * total:
                    self._vectors = vectors
                    return values, vectors
        return None


def _decompose(window: WindowView) -> tuple[Floats, Floats]:
    centred = window.mv - window.mean
    gram = centred.T.dot(centred)
    if len(gram) > DIRECT_LEADS:
        values, vectors = np.linalg.eigh(gram * np.outer(window.usable, window.usable))
        return values[::-1].copy(), vectors[:, ::-1].copy()
    # The singular values of this matrix are its eigenvalues.
    gram *= window.usable
    squares = np.empty(len(gram))
    _orthonormalise(gram, window.usable, False, np.empty_like(gram), squares)
    return np.sqrt(squares), gram


@lean_kernel
def _orthonormalise(
    vectors: Floats, kept: Mask, centre: bool, rows: Floats, squares: Floats
) -> None:
    """Replace the columns of `vectors` by their left singular vectors, the largest first.

    Only the `kept` entries count, less their mean if `centre`. `squares` gets the σ², and `rows`
    is room for the transpose. This is Hestenes' method: pairs are turned until all are orthogonal.
    """
    count, length = rows.shape
    least = 0.0
    for j in range(count):
        mean = square = 0.0
        for i in range(length):
            rows[j, i] = vectors[i, j] if kept[i] else 0.0
            mean += rows[j, i]
        mean = mean / length if centre else 0.0
        for i in range(length):
            rows[j, i] -= mean
            square += rows[j, i] * rows[j, i]
        squares[j] = square
        least += NEGLIGIBLE * square
    sweeps, turned = 0, True
    while turned and sweeps < MAX_SWEEPS:
        sweeps, turned = sweeps + 1, False
        for j in range(count - 1):
            for k in range(j + 1, count):
                one, other, a, b = rows[j], rows[k], squares[j], squares[k]
                product = 0.0
                for i in range(length):
                    product += one[i] * other[i]
                if a >= b and (b <= least or product * product <= ORTHOGONAL**2 * a * b):
                    continue
                # Of the two turns that make them orthogonal, that which puts the larger first.
                gap = math.sqrt((a - b) * (a - b) + 4 * product * product)
                near = math.sqrt(0.5 + 0.5 * abs(a - b) / gap)
                far = product / (gap * near)
                cos, sin = (near, far) if a >= b else (far, near)
                a = b = 0.0
                for i in range(length):
                    x, y = cos * one[i] + sin * other[i], cos * other[i] - sin * one[i]
                    one[i], other[i] = x, y
                    a += x * x
                    b += y * y
                squares[j], squares[k], turned = a, b, True
    for j in range(count):
        scale = 1 / math.sqrt(squares[j]) if squares[j] > least else 0.0
        for i in range(length):
            vectors[i, j] = scale * rows[j, i]
