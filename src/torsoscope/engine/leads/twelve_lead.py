"""The standard leads, and the equivalent 12-lead ECG of an electrode array."""

from collections.abc import Iterable, Sequence

import numpy as np

from torsoscope.core.arrays import Floats, Mask
from torsoscope.core.montage import (
    ECG12_ELECTRODES,
    ECG12_LEADS,
    Electrode,
    by_standard_name,
    standard_label,
)

Weights = tuple[tuple[tuple[int, float], ...], ...]

_CHEST = ECG12_LEADS[6:]
_LIMB_FROM_ELECTRODES = {
    "I": {"LA": 1.0, "RA": -1.0},
    "II": {"LL": 1.0, "RA": -1.0},
    "III": {"LL": 1.0, "LA": -1.0},
    "aVR": {"RA": 1.0, "LA": -0.5, "LL": -0.5},
    "aVL": {"LA": 1.0, "RA": -0.5, "LL": -0.5},
    "aVF": {"LL": 1.0, "RA": -0.5, "LA": -0.5},
}
_WILSON = dict.fromkeys(("RA", "LA", "LL"), -1 / 3)
_LIMB_NAMES = {name.upper() for name in _LIMB_FROM_ELECTRODES}


def is_limb_lead(label: str) -> bool:
    return standard_label(label) in _LIMB_NAMES


def is_derived(label: str) -> bool:
    """Whether the label can only mean a lead that is already a difference of electrodes."""
    return standard_label(label) in {*_LIMB_NAMES - {"I"}, "MLII", "VX", "VY", "VZ"}


def limb_leads(labels: Iterable[str]) -> list[int]:
    """Their places. I and II come first, having the shortest names."""
    named = sorted((len(label), label.upper(), at) for at, label in enumerate(labels))
    return [at for _, label, at in named if is_limb_lead(label)]


def redundant_leads(limbs: Sequence[int], good: Mask | None = None) -> list[int]:
    """Of the `limb_leads` that are `good`, any two determine the rest."""
    return [lead for lead in limbs if good is None or good[lead]][2:]


def twelve_lead_weights(electrodes: Sequence[Electrode]) -> Weights | None:
    """From the nine electrodes if they are named, else from the standard leads; None if neither."""
    index = by_standard_name(electrodes)
    if all(name in index for name in ECG12_ELECTRODES):
        recipes = [*_LIMB_FROM_ELECTRODES.values(), *({name: 1.0} | _WILSON for name in _CHEST)]
    elif all(name in index for name in ("I", "II", *_CHEST)):
        # With RA as zero, LA is lead I and LL is lead II.
        recipes = [
            {name.upper(): 1.0}
            if name.upper() in index
            else {"I": _LIMB_FROM_ELECTRODES[name]["LA"], "II": _LIMB_FROM_ELECTRODES[name]["LL"]}
            for name in ECG12_LEADS
        ]
    else:
        return None
    return tuple(tuple((index[name], w) for name, w in recipe.items()) for recipe in recipes)


class TwelveLead:
    """Applies the weights to (samples, leads) signals."""

    def __init__(self, weights: Weights) -> None:
        self.sources = np.array(sorted({lead for pairs in weights for lead, _ in pairs}))
        self._matrix = np.zeros((len(self.sources), len(weights)))
        for column, pairs in enumerate(weights):
            for lead, weight in pairs:
                self._matrix[np.searchsorted(self.sources, lead), column] += weight

    def derive(self, signal: Floats) -> Floats:
        return signal.take(self.sources, axis=1).dot(self._matrix)

    def usable(self, good: Mask) -> Mask:
        """The derived leads whose electrodes are all good."""
        return ~self._matrix[~good[self.sources]].any(axis=0)
