"""The weights that make the reference from the good leads."""

import numpy as np

from torsoscope.core.arrays import Floats, Mask
from torsoscope.core.leads import Leads
from torsoscope.engine.conditioning.intake import Intake


class Reference:
    def __init__(self, leads: Leads) -> None:
        self.applies = leads.reference != "none"
        limbs = np.isin(np.arange(len(leads.surface)), leads.surface.limbs)
        self._limbs = limbs if leads.reference == "wilson" else None
        self._members: Mask | None = None
        self._weights = np.zeros(len(leads.surface or leads.invasive))
        self._level = 0.0

    def weights(self, good: Mask, calm: Mask) -> Floats:
        """One per lead. Wilson's terminal gives way to the average while a limb is bad.

        With no good lead, the `calm` ones serve, so that leads can be judged free of common mode.
        """
        if self.applies and good is not self._members:
            members = good if good.any() else calm
            self._members = members
            if self._limbs is not None and good[self._limbs].all():
                members = self._limbs
            self._weights = members / max(1, int(members.sum()))
        return self._weights

    def follow(self, wide: Intake, weights: Floats) -> Floats:
        """The wide-band reference over the newest samples, continuous when the weights change."""
        stop = wide.row(wide.stop)
        level = wide.rows[stop - len(wide.newest()) - 1 : stop] @ weights
        level += self._level - level[0]
        self._level = level[-1]
        return level[1:]
