import numpy as np
import pytest

from torsoscope.engine.rhythm import model
from torsoscope.engine.rhythm.features import N_FEATURES, PATCH


def plain(frames, filters, entry, layers, exit_):
    """One member over a whole recording at once, in float64."""

    def dense(inputs, weights):
        return inputs @ weights[:-1] + weights[-1]

    pieces = np.lib.stride_tricks.sliding_window_view(frames[:, :PATCH], filters.shape[1], axis=1)
    shapes = np.abs(pieces[:, :: model.FILTER_STRIDE] @ filters.T).reshape(len(frames), -1)
    state = dense(np.hstack([shapes, frames[:, PATCH:]]), entry).clip(0)
    for weights, back in zip(layers, model.DILATIONS, strict=True):
        past = np.pad(state, ((2 * back, 0), (0, 0)))
        state = state + dense(
            np.hstack([state, past[back:-back], past[: -2 * back]]), weights
        ).clip(0)
    return dense(state, exit_)


@pytest.mark.parametrize("at_once", [1, 6, 90])
def test_the_kernel_computes_the_mean_of_the_stored_networks(at_once):
    frames = np.random.default_rng(0).normal(0, 0.5, (90, N_FEATURES)).astype(np.float32)
    stored, shipped = model.stored_arrays(), model.shipped_model()
    assert stored["version"] == model.MODEL_VERSION
    arrays = [stored[name].astype(float) for name in ("filters", "entry", "layers", "exit")]
    expected = np.mean([plain(frames, *member) for member in zip(*arrays, strict=True)], axis=0)
    past, out = shipped.blank_past(), np.empty(model.N_OUTPUTS, np.float32)
    for first in range(0, len(frames), at_once):
        shipped.run(frames[first : first + at_once], first, past, out)
        assert out == pytest.approx(expected[first + at_once - 1], abs=1e-3)
