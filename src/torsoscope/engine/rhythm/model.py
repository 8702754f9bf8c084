"""A small network from one lead's features to the odds of VF and of VT, kept as plain data."""

import functools
import math
from importlib import resources
from typing import Literal

import msgspec
import numpy as np

from torsoscope.core.arrays import Floats
from torsoscope.core.kernels import kernel
from torsoscope.engine.rhythm.features import FEATURES

MODEL_FILE = "model.json"
CLASSES = ("other", "vf", "vt")
# Features further out than this many SDs were never seen in fitting; they count as this far.
FEATURE_LIMIT_SD = 4.0


class FeatureWeights(msgspec.Struct, frozen=True):
    mean: float
    sd: float
    to_units: list[float]


class Weights(msgspec.Struct, frozen=True, kw_only=True):
    """The stored form: standardized features, one layer of rectified units, softmax."""

    version: Literal[1] = 1
    fitted_on: str
    features: dict[str, FeatureWeights]
    unit_bias: list[float]
    class_bias: dict[str, float]
    class_from_units: dict[str, list[float]]


@kernel
def _forward(
    features: Floats, scaling: Floats, hidden: Floats, output: Floats
) -> tuple[float, float]:
    """The last row of each weight matrix is its bias."""
    n_units = hidden.shape[1]
    units = hidden[len(features)].copy()
    for i in range(len(features)):
        z = (features[i] - scaling[0, i]) / scaling[1, i]
        z = min(max(z, -FEATURE_LIMIT_SD), FEATURE_LIMIT_SD)
        for unit in range(n_units):
            units[unit] += z * hidden[i, unit]
    other, vf, vt = output[n_units, 0], output[n_units, 1], output[n_units, 2]
    for unit in range(n_units):
        if units[unit] > 0:
            other += units[unit] * output[unit, 0]
            vf += units[unit] * output[unit, 1]
            vt += units[unit] * output[unit, 2]
    either = max(other, vt) + math.log1p(math.exp(-abs(other - vt)))
    return vf - either, vt - other


class Model:
    def __init__(self, weights: Weights) -> None:
        inputs = [weights.features[name] for name in FEATURES]
        self._scaling = np.array([[f.mean for f in inputs], [f.sd for f in inputs]])
        self._hidden = np.array([*(f.to_units for f in inputs), weights.unit_bias])
        self._output = np.column_stack(
            [[*weights.class_from_units[name], weights.class_bias[name]] for name in CLASSES]
        )

    def log_odds(self, features: Floats) -> tuple[float, float]:
        """Of VF against everything else, and of VT against what is neither."""
        return _forward(features, self._scaling, self._hidden, self._output)


@functools.cache
def shipped_model() -> Model:
    text = resources.files(__package__).joinpath(MODEL_FILE).read_bytes()
    return Model(msgspec.json.decode(text, type=Weights))
