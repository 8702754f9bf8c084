"""The fitted networks that weigh each step of a beat as its QRS end, T peak and T end.

Each is a stack of dilated convolutions in two stages. The first finds the T wave and the next
P wave roughly, which gives each its pattern over the leads. The second also sees the beat along
those patterns, and the T wave with the P wave's pattern taken out.
"""

import numpy as np
from msgspec import Struct

from torsoscope.core.arrays import Floats, Singles
from torsoscope.core.kernels import kernel
from torsoscope.engine.delineation.outline import Outline

FIRST_DILATIONS = (1, 3, 9, 20)
SECOND_DILATIONS = (1, 2, 5, 12, 1)
# A P wave's pattern is how it stands out from the map this many steps to either side.
P_STEPS = 5
# A pattern much smaller than this, in units of the ST-T's size, counts for little.
FAINT = 0.1
N_PROJECTIONS = 8
QRS_END, T_PEAK, T_END = range(3)


class Network(Struct, frozen=True):
    """Each matrix is (inputs and a last row of biases, outputs)."""

    entry: Singles
    blocks: Singles  # (blocks, 3 * width + 1, width)
    rough: Singles  # to the T peak and the P peak
    patterns: Singles  # from the projections
    marks: Singles

    def __call__(self, outline: Outline) -> Floats:
        """Log odds, (marks, steps), against the window holding no such mark."""
        state = _affine(outline.features, self.entry)
        for dilation, block in zip(FIRST_DILATIONS, self.blocks, strict=False):
            _add_positive(state, _taps(state, dilation) @ block)
        state += _affine(projections(outline.leads, _affine(state, self.rough)), self.patterns)
        later = self.blocks[len(FIRST_DILATIONS) :]
        for dilation, block in zip(SECOND_DILATIONS, later, strict=True):
            _add_positive(state, _taps(state, dilation) @ block)
        return _affine(state, self.marks).T.astype(np.float64)


def _affine(values: Singles, matrix: Singles) -> Singles:
    return values @ matrix[:-1] + matrix[-1]


def _add_positive(state: Singles, change: Singles) -> None:
    state += np.maximum(change, 0, out=change)


@kernel
def _taps(state: Singles, dilation: int) -> Singles:
    """Each step's state between those `dilation` steps before and after it, and a 1."""
    n, width = state.shape
    out = np.zeros((n, 3 * width + 1), np.float32)
    for i in range(n):
        out[i, 3 * width] = 1
        for tap in range(3):
            j = i + (tap - 1) * dilation
            if 0 <= j < n:
                source, row = state[j], out[i, tap * width :]
                for unit in range(width):
                    row[unit] = source[unit]
    return out


@kernel
def projections(leads: Singles, log_odds: Singles) -> Singles:
    """Level and motion along the T pattern, the P pattern and T less P, and their size off P.

    `log_odds` is (steps, 2), of the T peak and the P peak.
    """
    n, n_leads = leads.shape
    t_axis, p_axis = np.zeros(n_leads, np.float32), np.zeros(n_leads, np.float32)
    t_total = p_total = 1.0
    for i in range(n):
        t_odds, p_odds = np.exp(min(log_odds[i, 0], 30.0)), np.exp(min(log_odds[i, 1], 30.0))
        t_total, p_total = t_total + t_odds, p_total + p_odds
        before, now, after = leads[max(i - P_STEPS, 0)], leads[i], leads[min(i + P_STEPS, n - 1)]
        t_weight, p_weight = np.float32(t_odds), np.float32(p_odds / 2)
        for lead in range(n_leads):
            t_axis[lead] += t_weight * now[lead]
            p_axis[lead] += p_weight * (now[lead] + now[lead] - before[lead] - after[lead])
    t_size = p_size = shared = 0.0
    for lead in range(n_leads):
        t_size += (t_axis[lead] / t_total) ** 2
        p_size += (p_axis[lead] / p_total) ** 2
    for lead in range(n_leads):
        t_axis[lead] /= t_total * np.sqrt(t_size + FAINT**2)
        p_axis[lead] /= p_total * np.sqrt(p_size + FAINT**2)
        shared += t_axis[lead] * p_axis[lead]
    apart = 1 / np.sqrt(1.05 - shared**2)

    out, zero = np.empty((n, N_PROJECTIONS), np.float32), np.float32(0)
    for i in range(n):
        for moving in range(2):
            ahead, behind = leads[min(i + moving, n - 1)], leads[max(i - 1, 0)]
            on_t = on_p = power = zero
            share, gain = np.float32(moving), 2.0 + 3.0 * moving
            for lead in range(n_leads):
                value = ahead[lead] - share * behind[lead]
                on_t += value * t_axis[lead]
                on_p += value * p_axis[lead]
                power += value * value
            off_p = np.sqrt(max(float(power - on_p**2), 0.0) + 1e-4)
            for k, size in enumerate(
                (1.0 * on_t, 1.0 * on_p, apart * (on_t - shared * on_p), off_p)
            ):
                out[i, 4 * moving + k] = np.arcsinh(gain * size)
    return out
