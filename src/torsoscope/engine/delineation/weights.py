"""The fitted weights, which `python -m tests.fitting.delineation.fit` writes as plain arrays."""

import functools
from importlib import resources

import numpy as np
from msgspec import Struct

from torsoscope.core.errors import InputError
from torsoscope.engine.delineation.network import Network
from torsoscope.engine.delineation.scorer import Scorer

WEIGHTS_FILE = "weights.npz"
WEIGHTS_VERSION = 2


class Weights(Struct, frozen=True):
    # Each has been fitted without one part of the records; where they disagree, confidence falls.
    networks: tuple[Network, ...]
    lead: Scorer


@functools.cache
def fitted_weights() -> Weights:
    with resources.files(__package__).joinpath(WEIGHTS_FILE).open("rb") as file:
        stored = {name: array.astype(np.float32) for name, array in np.load(file).items()}
    if stored["version"] != WEIGHTS_VERSION:
        raise InputError(f"{WEIGHTS_FILE} is of another version. Install Torsoscope again.")
    parts = zip(*(stored[f"network_{name}"] for name in Network.__struct_fields__), strict=True)
    lead = Scorer(*(stored[f"lead_{name}"] for name in Scorer.__struct_fields__))
    return Weights(tuple(Network(*matrices) for matrices in parts), lead)
