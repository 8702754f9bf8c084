"""The fitted weights, which `python -m tests.fitting.delineation.fit` writes as plain arrays."""

import functools
from importlib import resources

import numpy as np
from msgspec import Struct

from torsoscope.core.arrays import Singles
from torsoscope.core.errors import InputError
from torsoscope.engine.delineation.network import Networks
from torsoscope.engine.delineation.scorer import Scorer
from torsoscope.engine.delineation.second_opinion import SecondOpinion

WEIGHTS_FILE = "weights.npz"
WEIGHTS_VERSION = 3


class Weights(Struct, frozen=True):
    # Each has been fitted without one part of the records; where they disagree, confidence falls.
    networks: Networks
    second_opinion: SecondOpinion
    lead: Scorer


@functools.cache
def fitted_weights() -> Weights:
    with resources.files(__package__).joinpath(WEIGHTS_FILE).open("rb") as file:
        stored = {name: array.astype(np.float32, "C") for name, array in np.load(file).items()}
    if stored["version"] != WEIGHTS_VERSION:
        raise InputError(f"{WEIGHTS_FILE} is of another version. Install Torsoscope again.")

    def arrays(part: str, names: tuple[str, ...]) -> list[Singles]:
        return [stored[f"{part}_{name}"] for name in names]

    return Weights(
        Networks(*arrays("networks", Networks.__struct_fields__)),
        SecondOpinion(*arrays("second_opinion", SecondOpinion.__struct_fields__)),
        Scorer(*arrays("lead", Scorer.__struct_fields__)),
    )
