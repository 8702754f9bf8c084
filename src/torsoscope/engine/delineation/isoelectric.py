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
    back_s = 0.0 if earlier is None else own.t_s - earlier.t_s
    ahead_s = 0.0 if later is None else later.t_s - own.t_s
    levels = (earlier or own).mv, own.mv, (later or own).mv
    mv = _subtract(raw.mv, *levels, back_s, ahead_s, raw.start_s - own.t_s, raw.fs)
    return Wave(raw.start_s, raw.fs, mv)


@kernel
def _subtract(
    mv: Floats, earlier: Floats, own: Floats, later: Floats, back_s: float, ahead_s: float,
    start_s: float, fs: float,
) -> Floats:  # fmt: skip
    """Times count from the `own` knot; a knot that is no time away is missing."""
    n_leads = len(own)
    out, slope, bend = np.empty(mv.shape), np.empty(n_leads), np.empty(n_leads)
    bent = 0 < ahead_s < UNEVENNESS * back_s
    for lead in range(n_leads):
        before = (own[lead] - earlier[lead]) / back_s if back_s else 0.0
        after = (later[lead] - own[lead]) / ahead_s if ahead_s else before
        bend[lead] = (after - before) / (back_s + ahead_s) if bent else 0.0
        slope[lead] = after - bend[lead] * ahead_s
    for i in range(len(mv)):
        t_s = start_s + i / fs
        for lead in range(n_leads):
            out[i, lead] = mv[i, lead] - own[lead] - t_s * (slope[lead] + t_s * bend[lead])
    return out
