"""Small causal networks from one lead's frames to the odds of each rhythm, kept as plain arrays.

Rectified filters find shapes in the newest wave, whatever its polarity. Layers that each look
twice as far back as the last then take in 6 s. The members' outputs are averaged.
"""

import functools
from collections.abc import Mapping
from importlib import resources
from typing import Any

import numpy as np
from numpy.typing import NDArray

from torsoscope.core.arrays import Singles
from torsoscope.core.kernels import inlined, kernel
from torsoscope.engine.rhythm.features import N_FEATURES, PATCH

MODEL_FILE = "model.npz"
MODEL_VERSION = 2
# The logits of other rhythms, VT and VF, and the logarithm of the lead's say among the leads.
N_OUTPUTS = 4
# Each filter is laid on the wave at five places, two samples apart.
N_FILTERS, N_PLACES, FILTER_STRIDE = 16, 5, 2
_N_SHAPES = N_FILTERS * N_PLACES
_N_INPUTS = _N_SHAPES + N_FEATURES - PATCH
# The numbers that a layer passes on.
WIDTH = 32
# A layer sees its input now, this many frames ago, and twice as many.
DILATIONS = (1, 2, 4, 8, 16)
_FRAMES_KEPT = 2 * DILATIONS[-1] + 1
# Inputs that are summed in registers; every layer has a multiple of this many.
_AT_ONCE = 16


@inlined
def _multiply(inputs: Singles, n_inputs: int, weights: Singles, out: Singles, n_out: int) -> None:
    """`weights` is a flat (inputs, outputs) with the bias last. Constant sizes unroll the sums."""
    for j in range(n_out):
        out[j] = weights[n_inputs * n_out + j]
    for part in range(n_inputs // _AT_ONCE):
        first = part * _AT_ONCE
        for j in range(n_out):
            total = out[j]
            for i in range(_AT_ONCE):
                total += inputs[first + i] * weights[(first + i) * n_out + j]
            out[j] = total


@kernel
def _forward(
    frames: Singles, first: int, bank: Singles, entry: Singles, layers: Singles, exit_: Singles,
    past: Singles, out: Singles,
) -> None:  # fmt: skip
    """Run every member over `frames`, numbered from `first`; `out` gets the last one's mean."""
    n_members, n_layers = layers.shape[:2]
    inputs, sums = np.empty(_N_INPUTS, np.float32), np.empty(WIDTH, np.float32)
    # Each layer's input now and at two earlier frames. After the last comes the member's result.
    taps = np.empty((n_members, n_layers + 1, 3 * WIDTH), np.float32)
    for number in range(len(frames)):
        frame, now = frames[number], first + number
        # All of the past is fetched first, so that the waits for memory overlap.
        for layer in range(n_layers):
            for tap in range(1, 3):
                then = (now - tap * DILATIONS[layer]) % _FRAMES_KEPT
                for member in range(n_members):
                    for j in range(WIDTH):
                        taps[member, layer, tap * WIDTH + j] = past[then, layer, member, j]
        for member in range(n_members):
            states = taps[member]
            _multiply(frame, PATCH, bank[member], inputs, _N_SHAPES)
            for i in range(_N_SHAPES):
                inputs[i] = abs(inputs[i])
            for i in range(N_FEATURES - PATCH):
                inputs[_N_SHAPES + i] = frame[PATCH + i]
            _multiply(inputs, _N_INPUTS, entry[member], sums, WIDTH)
            for j in range(WIDTH):
                states[0, j] = max(sums[j], np.float32(0))
            for layer in range(n_layers):
                _multiply(states[layer], 3 * WIDTH, layers[member, layer], sums, WIDTH)
                for j in range(WIDTH):
                    states[layer + 1, j] = states[layer, j] + max(sums[j], np.float32(0))
        kept = past[now % _FRAMES_KEPT]
        for layer in range(n_layers):
            for member in range(n_members):
                for j in range(WIDTH):
                    kept[layer, member, j] = taps[member, layer, j]
    for j in range(N_OUTPUTS):
        out[j] = 0
    for member in range(n_members):
        _multiply(taps[member, n_layers], WIDTH, exit_[member], sums, N_OUTPUTS)
        for j in range(N_OUTPUTS):
            out[j] += sums[j] / n_members


class Model:
    """Each array's first axis is the member. Matrices are (inputs, outputs), with the bias last."""

    def __init__(self, arrays: Mapping[str, Singles]) -> None:
        self.arrays = arrays
        room = FILTER_STRIDE * (N_PLACES - 1)
        placed = [
            np.pad(arrays["filters"], ((0, 0), (0, 0), (at, room - at)))
            for at in range(0, room + 1, FILTER_STRIDE)
        ]
        bank = np.concatenate(placed, axis=1).swapaxes(1, 2)
        bank = np.pad(bank, ((0, 0), (0, 1), (0, 0)))  # with no bias
        self._bank, self._entry, self._layers, self._exit = (
            np.ascontiguousarray(array, np.float32).reshape(*array.shape[:-2], -1)
            for array in (bank, arrays["entry"], arrays["layers"], arrays["exit"])
        )
        # The kernel has these sizes built in, and checks no bounds.
        sizes = [(PATCH, _N_SHAPES), (_N_INPUTS, WIDTH), (3 * WIDTH, WIDTH), (WIDTH, N_OUTPUTS)]
        matrices = self._bank, self._entry, self._layers, self._exit
        for (n_inputs, n_out), matrix in zip(sizes, matrices, strict=True):
            if n_inputs % _AT_ONCE or matrix.shape[-1] != (n_inputs + 1) * n_out:
                raise ValueError(f"the rhythm model lacks a layer of {n_inputs} by {n_out}")

    def member(self, number: int) -> "Model":
        """One network alone: each was fitted without one fold of the records."""
        return Model({name: array[number : number + 1] for name, array in self.arrays.items()})

    def blank_past(self) -> Singles:
        """What a lead's networks remember before its first frame."""
        n_members, n_layers, _ = self._layers.shape
        return np.zeros((_FRAMES_KEPT, n_layers, n_members, WIDTH), np.float32)

    def run(self, frames: Singles, first: int, past: Singles, out: Singles) -> None:
        """Fill `out` with the outputs at the last of `frames`, which are numbered from `first`."""
        _forward(frames, first, self._bank, self._entry, self._layers, self._exit, past, out)


@functools.cache
def stored_arrays() -> dict[str, NDArray[Any]]:
    """The weights, the version, and which records each member was fitted without."""
    with resources.files(__package__).joinpath(MODEL_FILE).open("rb") as file:
        return dict(np.load(file, allow_pickle=False))


@functools.cache
def shipped_model() -> Model:
    return Model({name: stored_arrays()[name] for name in ("filters", "entry", "layers", "exit")})
