"""The fitted networks that weigh each step of a beat as its QRS end, T peak and T end.

Each is a stack of dilated convolutions in two stages. The first finds the T wave and the next
P wave roughly, which gives each its pattern over the leads. The second also sees the beat along
those patterns, and the T wave with the P wave's pattern taken out.
"""

import numpy as np
from msgspec import Struct

from torsoscope.core.arrays import Floats, Singles
from torsoscope.core.kernels import kernel
from torsoscope.engine.delineation.outline import Outline, squash

WIDTH = 32
FIRST_DILATIONS = (1, 3, 9, 20)
SECOND_DILATIONS = (1, 2, 5, 12, 1)
# A P wave's pattern is how it stands out from the map this many steps to either side.
P_STEPS = 5
# A pattern much smaller than this, in units of the ST-T's size, counts for little.
FAINT = 0.1
N_PROJECTIONS = 8
QRS_END, T_PEAK, T_END = range(3)


class Networks(Struct, frozen=True):
    """Each matrix is (networks, inputs and a last row of biases, outputs)."""

    entry: Singles
    blocks: Singles  # (blocks, networks, 3 * width + 1, width)
    rough: Singles  # to the T peak and the P peak
    patterns: Singles  # from the projections
    marks: Singles

    def __call__(self, outline: Outline) -> Floats:
        """Their mean probability of each mark at each step, (marks, steps)."""
        state = _affine(outline.features, self.entry)
        self._stage(state, FIRST_DILATIONS, self.blocks)
        seen = np.array([projections(outline.leads, odds) for odds in _affine(state, self.rough)])
        state += _affine(seen, self.patterns)
        self._stage(state, SECOND_DILATIONS, self.blocks[len(FIRST_DILATIONS) :])
        return _mean_chances(_affine(state, self.marks))

    @staticmethod
    def _stage(state: Singles, dilations: tuple[int, ...], blocks: Singles) -> None:
        taps = np.empty((*state.shape[:2], blocks.shape[2]), np.float32)
        change = np.zeros(state.shape, np.float32)
        for dilation, block in zip(dilations, blocks, strict=False):
            _advance(state, change, dilation, taps)
            np.matmul(taps, block, out=change)
        state += np.maximum(change, 0, out=change)


def _affine(values: Singles, matrices: Singles) -> Singles:
    out = values @ matrices[:, :-1]
    out += matrices[:, -1:]
    return out


@kernel
def _advance(state: Singles, change: Singles, dilation: int, taps: Singles) -> None:
    """Add what is positive of `change` to `state`. Then fill `taps` with each step's state,
    between those `dilation` steps before and after it, and a 1."""
    n_networks, n, _ = state.shape
    zero = np.float32(0)
    for k in range(n_networks):
        for i in range(n):
            for unit in range(WIDTH):
                state[k, i, unit] += change[k, i, unit] if change[k, i, unit] > zero else zero
        for i in range(n):
            taps[k, i, 3 * WIDTH] = 1
            for tap in range(3):
                j, row = i + (tap - 1) * dilation, taps[k, i, tap * WIDTH :]
                source, inside = state[k, min(max(j, 0), n - 1)], np.float32(0 <= j < n)
                for unit in range(WIDTH):
                    row[unit] = inside * source[unit]


@kernel
def _mean_chances(log_odds: Singles) -> Floats:
    """From (networks, steps, marks), against the window holding no such mark."""
    n_networks, n, n_marks = log_odds.shape
    out, odds = np.zeros((n_marks, n)), np.zeros(n)
    for k in range(n_networks):
        for mark in range(n_marks):
            total = 1.0
            for i in range(n):
                odds[i] = np.exp(min(log_odds[k, i, mark], np.float32(30)))
                total += odds[i]
            for i in range(n):
                out[mark, i] += odds[i] / (total * n_networks)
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
                out[i, 4 * moving + k] = squash(float(gain * size))
    return out
