"""Fits one scorer by gradient descent (Adam) on the cross-entropy of where the marks are."""

from dataclasses import dataclass

import numpy as np

from torsoscope.engine.delineation.scorer import Scorer

BATCH = 48
LEARNING_RATE = 0.02
WEIGHT_DECAY = 0.1
MOMENTUM, SQUARE_MOMENTUM = 0.9, 0.99


@dataclass(frozen=True)
class Example:
    record: tuple[str, str]
    features: np.ndarray  # (features, candidates)
    # The candidates of the peak and the end, fractional. NaN: unknown; inf: there is none.
    marks: np.ndarray
    # How far from a mark, in candidates, still counts as on it.
    blur: float


def fit_scorer(examples, n_units, epochs, n_starts=1):
    """The mean of fits from several random starts, which is a scorer with all their units."""
    rng = np.random.default_rng(0)
    examples = [examples[i] for i in rng.permutation(len(examples))]
    sample = np.hstack([example.features for example in examples[:2000]])
    mean, spread = sample.mean(axis=1, keepdims=True), sample.std(axis=1, keepdims=True)
    batches = [
        _batch(examples[first : first + BATCH], mean, spread)
        for first in range(0, len(examples), BATCH)
    ]
    hidden, bias, output = zip(
        *(_descend(batches, n_units, epochs, rng) for _ in range(n_starts)), strict=True
    )
    hidden = np.vstack(hidden) / spread.T
    return Scorer(hidden, np.vstack(bias) - hidden @ mean, np.hstack(output) / n_starts)


def _descend(batches, n_units, epochs, rng):
    n_features = len(batches[0][0])
    weights = [
        rng.normal(0, n_features**-0.5, (n_units, n_features)).astype(np.float32),
        np.zeros((n_units, 1), np.float32),
        rng.normal(-0.2, 0.2, (2, n_units)).astype(np.float32),
    ]
    moments = [(np.zeros_like(w), np.zeros_like(w)) for w in weights]
    order = np.concatenate([rng.permutation(len(batches)) for _ in range(epochs)])
    for step, index in enumerate(order, 1):
        rate = LEARNING_RATE * min(step / 50, 1 - step / len(order))
        gradients = _gradients(*weights, *batches[index])
        for weight, gradient, (first, second) in zip(weights, gradients, moments, strict=True):
            first += (1 - MOMENTUM) * (gradient - first)
            second += (1 - SQUARE_MOMENTUM) * (gradient**2 - second)
            size = np.sqrt(second / (1 - SQUARE_MOMENTUM**step)) + 1e-8
            weight -= rate * (first / size + WEIGHT_DECAY * weight)
    return weights


def _batch(examples, mean, spread):
    features = (np.hstack([example.features for example in examples]) - mean) / spread
    lengths = np.array([example.features.shape[1] for example in examples])
    targets = []
    for example, length in zip(examples, lengths, strict=True):
        marks = np.nan_to_num(example.marks, nan=np.inf, posinf=np.inf)[:, None]
        target = np.exp(-0.5 * ((np.arange(length) - marks) / example.blur) ** 2)
        target[target < 1e-6] = 0
        targets.append(target / np.maximum(target.sum(axis=1, keepdims=True), 1e-9))
    known = ~np.isnan([example.marks for example in examples]).T
    return features, np.hstack(targets).astype(np.float32), known, lengths


def _gradients(hidden, bias, output, features, targets, known, lengths):
    """A softmax over each example's candidates and one more outcome, "none", at log odds 0."""
    units = np.maximum(hidden @ features + bias, 0)
    odds = np.exp((output @ units).clip(-40, 40))
    totals = 1 + np.add.reduceat(odds, np.cumsum(lengths) - lengths, axis=1)
    errors = odds * np.repeat(known / totals, lengths, axis=1) - targets
    back = (output.T @ errors) * (units > 0)
    return back @ features.T, back.sum(axis=1, keepdims=True), errors @ units.T
