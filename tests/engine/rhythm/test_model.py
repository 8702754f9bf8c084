from importlib import resources

import msgspec
import numpy as np
import pytest
from scipy.special import softmax

from torsoscope.engine.rhythm import model
from torsoscope.engine.rhythm.features import FEATURES


def test_the_kernel_computes_the_stored_network():
    text = resources.files("torsoscope.engine.rhythm").joinpath(model.MODEL_FILE).read_bytes()
    stored = msgspec.json.decode(text, type=model.Weights)
    assert tuple(stored.features) == FEATURES
    inputs = stored.features.values()
    scores = np.random.default_rng(0).normal(0, 2, len(FEATURES))
    features = np.array([f.mean + z * f.sd for f, z in zip(inputs, scores, strict=True)])
    units = np.maximum(0, scores.clip(-4, 4) @ [f.to_units for f in inputs] + stored.unit_bias)
    other, vf, vt = softmax(
        [units @ stored.class_from_units[name] + stored.class_bias[name] for name in model.CLASSES]
    )
    expected = np.log([vf / (other + vt), vt / other])
    assert model.shipped_model().log_odds(features) == pytest.approx(expected)
