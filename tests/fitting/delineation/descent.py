"""Fits the networks and the two scorers with PyTorch, on the cross-entropy of where marks are."""

import numpy as np
import torch
from torch.nn import functional

from tests.fitting.delineation.recordings import NEXT_P, QRS_END, T_END, T_PEAK
from torsoscope.engine.delineation import network
from torsoscope.engine.delineation.contour import contour
from torsoscope.engine.delineation.lead_view import LEAD_NAMES
from torsoscope.engine.delineation.network import WIDTH
from torsoscope.engine.delineation.outline import NAMES
from torsoscope.engine.delineation.scorer import Scorer
from torsoscope.engine.delineation.second_opinion import SecondOpinion
from torsoscope.engine.delineation.woody import LEAD_IN_STEPS, STEP_ROWS

BATCH = 64
# The network's outputs, and how much each counts: its three marks, then the first stage's two.
TARGETS = (QRS_END, T_PEAK, T_END, T_PEAK, NEXT_P)
TARGET_WEIGHTS = (0.4, 0.5, 1.0, 0.2, 0.2)
# Marks are uncertain by about this many steps.
BLURS = (0.6, 0.8, 0.9, 1.0, 1.0)
# One reader of two Holter leads is less sure than the median of twelve leads.
ROUGHNESS = {"qtdb": 1.8}
LEAD_UNITS, LEAD_BATCH, LEAD_BLUR = 32, 128, 0.8
# The second opinion is the mean of several fits, each with its own units.
OPINION_FITS, OPINION_UNITS, OPINION_BLUR = 2, 48, 1.3


def _targets(marks, blurs, n_steps):
    """(examples, steps and none, marks) from marks in steps; all zero for an unknown mark."""
    away = (
        np.arange(n_steps)[:, None] - np.nan_to_num(marks, nan=1e4, posinf=1e4)[:, None]
    ) / blurs
    near = np.exp(-0.5 * np.minimum(away**2, 100)) * (abs(away) < 5)
    near /= np.maximum(near.sum(axis=1, keepdims=True), 1e-9)
    return torch.tensor(np.hstack([near, np.isinf(marks)[:, None]]), dtype=torch.float32)


def _log_chances(log_odds, mask):
    """A softmax over each example's steps and one more outcome, "none", at log odds 0."""
    return functional.pad(log_odds.float() - 1e4 * (1 - mask), (0, 0, 0, 1)).log_softmax(1)


def _padded(arrays, n_steps, width):
    out = np.zeros((len(arrays), n_steps, width), np.float32)
    for row, array in zip(out, arrays, strict=True):
        row[: len(array), : array.shape[1]] = array
    return out


def _batch(examples):
    # Few distinct lengths, since each has its own set-up in PyTorch.
    n_steps = 16 * -(-max(len(e.outline.features) for e in examples) // 16)
    marks = np.array([e.all_lead[list(TARGETS)] for e in examples]) / STEP_ROWS + LEAD_IN_STEPS
    features = _padded([e.outline.features for e in examples], n_steps, len(NAMES))
    mask = _padded([np.ones((len(e.outline.features), 1)) for e in examples], n_steps, 1)
    blurs = np.outer([ROUGHNESS.get(e.record[0], 1) for e in examples], BLURS)
    targets = _targets(marks, blurs[:, None], n_steps) * torch.tensor(TARGET_WEIGHTS)
    targets[:, :-1] *= torch.tensor(mask)
    return torch.tensor(features), torch.tensor(mask), targets, [e.outline.leads for e in examples]


def _affine(values, matrix):
    return functional.linear(values, matrix[:-1].T, matrix[-1])


def _forward(matrices, features, mask, leads):
    """As one of the `Networks`, on a batch."""
    entry, blocks, rough, patterns, marks = matrices
    blocks, keep = iter(blocks.unbind()), mask.bfloat16()

    def stage(state, dilations):
        for dilation, block in zip(dilations, blocks, strict=False):
            taps = block[:-1].T.reshape(WIDTH, 1, 3, WIDTH).permute(0, 3, 1, 2)
            image = (state * keep)[:, None].permute(0, 3, 1, 2)
            change = functional.conv2d(image, taps, block[-1], 1, (0, dilation), (1, dilation))
            state = state + change.permute(0, 2, 3, 1)[:, 0].relu()
        return state

    with torch.autocast("cpu", torch.bfloat16):
        state = stage(_affine(features, entry), network.FIRST_DILATIONS)
        first = _affine(state, rough).float()
        seen = [
            network.projections(mv, odds[: len(mv)])
            for mv, odds in zip(leads, first.detach().numpy(), strict=True)
        ]
        seen = torch.from_numpy(_padded(seen, features.shape[1], network.N_PROJECTIONS))
        state = stage(state + _affine(seen, patterns), network.SECOND_DILATIONS)
    return torch.cat([_affine(state.float(), marks), first], 2)


def _matrix(*shape, size=1.0, bias=0.0):
    matrix = torch.randn(shape) * size / shape[-2] ** 0.5
    matrix[..., -1, :] = bias
    return matrix.requires_grad_()


def _orthogonal(matrices):
    """Muon's Newton-Schulz iteration, which evens out the directions of an update."""
    x = matrices.mT / (matrices.norm(dim=(1, 2), keepdim=True) + 1e-9)
    for _ in range(5):
        gram = x @ x.mT
        x = 3.4445 * x + (2.0315 * gram @ gram - 4.775 * gram) @ x
    return x.mT


def fit_network(examples, epochs, seed):
    """Its matrices, in the order of `Networks`."""
    torch.set_num_threads(1)
    torch.manual_seed(seed)
    rng = np.random.default_rng(seed)
    lengths = [len(example.outline.features) * rng.uniform(0.8, 1.2) for example in examples]
    ordered = [examples[i] for i in np.argsort(lengths)]
    batches = [_batch(ordered[i : i + BATCH]) for i in range(0, len(ordered) - BATCH + 1, BATCH)]
    n_blocks = len(network.FIRST_DILATIONS + network.SECOND_DILATIONS)
    matrices = entry, blocks, *rest = [
        _matrix(len(NAMES) + 1, WIDTH),
        _matrix(n_blocks, 3 * WIDTH + 1, WIDTH, size=0.4),
        _matrix(WIDTH + 1, 2, size=0.2, bias=-2),
        _matrix(network.N_PROJECTIONS + 1, WIDTH, size=0.5),
        _matrix(WIDTH + 1, 3, size=0.2, bias=-2),
    ]
    adam = torch.optim.AdamW([entry, *rest], betas=(0.9, 0.98), weight_decay=0.02, fused=True)
    momentum = torch.zeros_like(blocks)
    order = np.concatenate([rng.permutation(len(batches)) for _ in range(epochs)])
    for step, index in enumerate(order, 1):
        rate = min(step / 40, 1, 1.4 * (1 - step / len(order)))
        features, mask, targets, leads = batches[index]
        chances = _log_chances(_forward(matrices, features, mask, leads), mask)
        (-(chances * targets).sum() / BATCH).backward()
        torch.nn.utils.clip_grad_norm_(matrices, 3.0)
        adam.param_groups[0]["lr"] = 0.008 * rate
        adam.step()
        with torch.no_grad():
            momentum.lerp_(blocks.grad, 0.07)
            blocks -= 0.025 * rate * (_orthogonal(blocks.grad.lerp(momentum, 0.93)) + 0.1 * blocks)
        for matrix in matrices:
            matrix.grad = None
    return [matrix.detach().numpy() for matrix in matrices]


def fit_scorer(leads, epochs):
    """`leads` holds (features of the lead and then the shared ones, steps of its peak and end)."""
    hidden, output = _fit_layer(leads, LEAD_UNITS, LEAD_BATCH, LEAD_BLUR, epochs, 0.02)
    own, shared, bias = (part.copy() for part in np.hsplit(hidden.T, [len(LEAD_NAMES), -1]))
    return Scorer(own, shared, bias, output)


def fit_second_opinion(examples, epochs):
    marks = np.array([e.all_lead[[T_PEAK, T_END]] for e in examples]) / STEP_ROWS + LEAD_IN_STEPS
    seen = (contour(e.outline.leads, e.outline.first, e.outline.features) for e in examples)
    cases = list(zip(seen, marks, strict=True))
    fits = [
        _fit_layer(cases, OPINION_UNITS, BATCH, OPINION_BLUR, epochs, 0.2, seed)
        for seed in range(OPINION_FITS)
    ]
    hidden = np.hstack([own for own, _ in fits])
    return SecondOpinion(hidden, np.hstack([output[1] for _, output in fits]) / OPINION_FITS)


def _fit_layer(cases, n_units, batch, blur, epochs, decay, seed=0):
    """The hidden layer and the output, from (features by step, steps of the peak and the end)."""
    torch.set_num_threads(1)
    torch.manual_seed(seed)
    rng = np.random.default_rng(seed)
    sample = np.vstack([cases[i][0] for i in rng.integers(len(cases), size=2000)]).astype("f4")
    mean, spread = sample.mean(axis=0), sample.std(axis=0)
    cases = sorted(cases, key=lambda case: len(case[0]) * rng.uniform(0.8, 1.2))
    batches = []
    for first in range(0, len(cases) - batch + 1, batch):
        features, marks = zip(*cases[first : first + batch], strict=True)
        lengths = np.array([len(f) for f in features])
        n_steps = 8 * -(-lengths.max() // 8)
        mask = torch.tensor(np.arange(n_steps)[:, None] < lengths[:, None, None]).float()
        scaled = torch.from_numpy((_padded(features, n_steps, len(mean)) - mean) / spread)
        targets = _targets(np.array(marks), blur, n_steps)
        targets[:, :-1] *= mask
        batches.append((scaled.bfloat16(), mask, targets))
    hidden = _matrix(len(mean) + 1, n_units)
    output = (0.1 * torch.randn(2, n_units) - 0.1).requires_grad_()
    adam = torch.optim.AdamW([hidden, output], betas=(0.9, 0.98), weight_decay=decay, fused=True)
    order = np.concatenate([rng.permutation(len(batches)) for _ in range(epochs)])
    for step, index in enumerate(order, 1):
        features, mask, targets = batches[index]
        with torch.autocast("cpu", torch.bfloat16):
            log_odds = functional.linear(_affine(features, hidden).relu(), output)
        adam.zero_grad()
        (-(_log_chances(log_odds, mask) * targets).sum() / batch).backward()
        adam.param_groups[0]["lr"] = 0.025 * min(step / 40, 1 - step / len(order))
        adam.step()
    weights, bias = hidden.detach().numpy()[:-1] / spread[:, None], hidden.detach().numpy()[-1]
    return np.vstack([weights, bias - mean @ weights]), output.detach().numpy()
