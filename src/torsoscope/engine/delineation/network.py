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
        _stage(state, FIRST_DILATIONS, self.blocks)
        seen = np.array([projections(outline.leads, odds) for odds in _affine(state, self.rough)])
        state += _affine(seen, self.patterns)
        _stage(state, SECOND_DILATIONS, self.blocks[len(FIRST_DILATIONS) :])
        return _mean_chances(_affine(state, self.marks))


def _affine(values: Singles, matrices: Singles) -> Singles:
    out = values @ matrices[:, :-1]
    out += matrices[:, -1:]
    return out


def _stage(state: Singles, dilations: tuple[int, ...], blocks: Singles) -> None:
    """Each step is multiplied by all three taps, and the products are then summed askew."""
    n_networks, n_steps, _ = state.shape
    taps = blocks[:, :, :-1].reshape(-1, n_networks, 3, WIDTH, WIDTH)
    for_each_tap, products = state[:, None], np.empty((n_networks, 3, n_steps, WIDTH), np.float32)
    for index, dilation in enumerate(dilations):
        np.matmul(for_each_tap, taps[index], products)
        _add_block(state, products, dilation, blocks[index])


@kernel
def _add_block(state: Singles, products: Singles, dilation: int, block: Singles) -> None:
    """Add what is positive of the convolution. Beyond its ends the state counts as zero."""
    n_networks, n, _ = state.shape
    # Flat, so that the loops run over all steps at once.
    size, shift, zero = n * WIDTH, min(dilation, n) * WIDTH, np.float32(0)
    for k in range(n_networks):
        flat = products[k].reshape(3 * size)
        before, total, after = flat[:size], flat[size : 2 * size], flat[2 * size + shift :]
        later, bias = total[shift:], block[k, 3 * WIDTH]
        for i in range(size - shift):
            later[i] += before[i]
        for i in range(size - shift):
            total[i] += after[i]
        for i in range(n):
            for unit in range(WIDTH):
                change = products[k, 1, i, unit] + bias[unit]
                state[k, i, unit] += change if change > zero else zero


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
