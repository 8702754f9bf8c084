"""Estimates a bad electrode of the 12-lead ECG from its neighbours."""

import numpy as np

from torsoscope.core.arrays import Floats, Mask
from torsoscope.core.montage import ECG12_ELECTRODES
from torsoscope.engine.leads.twelve_lead import Weights
from torsoscope.engine.signals import Block, Signals

# Among fewer electrodes, none has neighbours to speak of.
MIN_ELECTRODES = 16
N_NEIGHBOURS, MIN_NEIGHBOURS = 8, 3
# Neighbours lie within this share of the array's diagonal: about 11 cm on an adult.
REACH_SHARE = 0.22
# Damps the weights, so that the neighbours' noise is not amplified.
RIDGE = 1e-3
# Without positions, neighbours are those that predicted it over this span, ending this long
# before it was found bad, to within this share of its RMS.
LEARN_S, MIN_LEARN_S, MARGIN_S, MAX_ERROR = 3.0, 1.0, 1.0, 0.2

Recipe = dict[int, float]


class StandIns:
    def __init__(self, signals: Signals, weights: Weights) -> None:
        self._signals, self._weights = signals, weights
        self._electrodes = electrodes = signals.leads.surface.electrodes
        sources = {lead for pairs in weights for lead, _ in pairs}
        roles = {electrodes[lead].limb_or_chest for lead in sources}
        possible = len(electrodes) >= MIN_ELECTRODES and roles == set(ECG12_ELECTRODES)
        self._sources = sorted(sources) if possible else []
        self._points = np.array([e.position_mm or (np.nan,) * 3 for e in electrodes])
        self._recipes: dict[int, Recipe] = {}

    @property
    def names(self) -> dict[str, str]:
        """The role and label of each electrode that is stood in for."""
        bad = (self._electrodes[lead] for lead in self._recipes)
        return {electrode.limb_or_chest: electrode.label for electrode in bad}

    def neighbours(self, role: str) -> list[str]:
        """The labels that stand in, the weightiest first."""
        recipe = next(
            r for x, r in self._recipes.items() if self._electrodes[x].limb_or_chest == role
        )
        return [self._electrodes[x].label for x in sorted(recipe, key=lambda x: -recipe[x])]

    def update(self, block: Block) -> Weights:
        """The 12 leads' weights for this block's good electrodes."""
        recipes = {}
        for lead in self._sources:
            if block.good[lead]:
                continue
            recipe = self._recipes.get(lead)
            if not recipe or not block.good[list(recipe)].all():
                recipe = self._by_place(lead, block.good) or self._by_likeness(lead, block)
            if recipe:
                recipes[lead] = recipe
        self._recipes = recipes
        return tuple(
            tuple(
                (other, weight * share)
                for lead, weight in pairs
                for other, share in recipes.get(lead, {lead: 1.0}).items()
            )
            for pairs in self._weights
        )

    def _by_place(self, lead: int, good: Mask) -> Recipe:
        points = self._points
        if np.isnan(points[lead, 0]):
            return {}
        reach = REACH_SHARE * np.linalg.norm(np.nanmax(points, axis=0) - np.nanmin(points, axis=0))
        distance = np.linalg.norm(points - points[lead], axis=1)
        near = [x for x in np.argsort(distance) if good[x] and distance[x] < reach][:N_NEIGHBOURS]
        if len(near) < MIN_NEIGHBOURS:
            return {}
        # Kriging: the covariance of a smooth field, between the neighbours' differences from it.
        apart = np.linalg.norm(points[near, None] - points[near], axis=2)
        alike = np.exp(-((distance[near] / reach) ** 2))
        return _blend(near, np.exp(-((apart / reach) ** 2)) - alike - alike[:, None] + 1)

    def _by_likeness(self, lead: int, block: Block) -> Recipe:
        signals = self._signals
        stop = block.start - round(MARGIN_S * signals.fs)
        start = max(signals.vf.start, stop - round(LEARN_S * signals.fs))
        if stop - start < MIN_LEARN_S * signals.fs:
            return {}
        usable = signals.usable(start, stop)
        others = np.flatnonzero(usable & block.good)
        if not usable[lead] or len(others) < MIN_ELECTRODES - 1:
            return {}
        past = signals.vf.view(start, stop)
        differences = past[:, others] - past[:, [lead]]
        nearest = np.argsort(differences.std(axis=0))[:N_NEIGHBOURS]
        recipe = _blend(others[nearest].tolist(), np.cov(differences[:, nearest].T))
        error = differences[:, nearest] @ list(recipe.values())
        return recipe if error.std() < MAX_ERROR * past[:, lead].std() else {}


def _blend(leads: list[int], covariance: Floats) -> Recipe:
    """The weights of least error that sum to one, and so hold under any reference."""
    ridge = RIDGE * np.trace(covariance) / len(leads) + 1e-15
    weights = np.linalg.solve(covariance + ridge * np.eye(len(leads)), np.ones(len(leads)))
    return dict(zip(map(int, leads), (weights / weights.sum()).tolist(), strict=True))
