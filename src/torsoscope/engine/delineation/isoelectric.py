"""The baseline under a beat, drawn through isoelectric knots."""

import numpy as np
from msgspec import Struct

from torsoscope.core.arrays import Floats
from torsoscope.core.kernels import kernel
from torsoscope.core.results import Wave

# A parabola through knots spaced more unevenly than this overshoots between them.
UNEVENNESS = 2.0


class Knot(Struct, frozen=True):
    """Every lead's level at a moment when the heart is electrically silent."""

    t_s: float
    mv: Floats


def without_baseline(raw: Wave, earlier: Knot | None, own: Knot, later: Knot | None) -> Wave:
    """`raw` less its baseline, which is a parabola, a line or a level.

    It passes through `own` and `later`. `earlier` bends it, or gives its slope when the later
    knot is missing.
    """
    terms = np.zeros((3, len(own.mv)))
    terms[0] = own.mv
    if later is not None:
        terms[1] = _slope(own, later)
        ahead_s = later.t_s - own.t_s
        if earlier is not None and ahead_s < UNEVENNESS * (own.t_s - earlier.t_s):
            terms[2] = (terms[1] - _slope(earlier, own)) / (later.t_s - earlier.t_s)
            terms[1] -= terms[2] * ahead_s
    elif earlier is not None:
        terms[1] = _slope(earlier, own)
    return Wave(raw.start_s, raw.fs, _subtract(raw.mv, terms, raw.start_s - own.t_s, raw.fs))


@kernel
def _subtract(mv: Floats, terms: Floats, start_s: float, fs: float) -> Floats:
    out = np.empty(mv.shape)
    level, slope, bend = terms[0], terms[1], terms[2]
    for i in range(len(mv)):
        t_s, source, row = start_s + i / fs, mv[i], out[i]
        for lead in range(len(row)):
            row[lead] = source[lead] - level[lead] - t_s * (slope[lead] + t_s * bend[lead])
    return out


def _slope(first: Knot, second: Knot) -> Floats:
    return (second.mv - first.mv) / (second.t_s - first.t_s)
