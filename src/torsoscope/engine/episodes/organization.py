"""Organized or disorganized: NDI's trailing mean against its threshold, with hysteresis."""

from collections import deque

from torsoscope.core.results import Organization
from torsoscope.core.thresholds import Threshold

# Disorganized VF is called organized again only this far (a fraction) back from the threshold.
HYSTERESIS = 0.1
# Disorganization that has held for less than this is not yet called lasting.
LASTING_S = 1.0
# Only the spells around an episode's end are ever looked up.
_SPELLS_KEPT = 64


class OrganizationFollower:
    """Follows one episode."""

    def __init__(self, threshold: Threshold | None) -> None:
        self._threshold = threshold
        self._disorganized = False
        # When each spell began, and whether it is disorganized.
        self._spells: deque[tuple[float, bool]] = deque(maxlen=_SPELLS_KEPT)

    def step(self, t_s: float, mean_ndi_pct: float | None) -> Organization:
        threshold = self._threshold
        if threshold is None or mean_ndi_pct is None:
            return ""
        margin = HYSTERESIS * abs(threshold.threshold) if self._disorganized else 0.0
        disorganized = threshold.disorganized(
            mean_ndi_pct + (margin if threshold.direction == "above" else -margin)
        )
        if disorganized != self._disorganized:
            self._disorganized = disorganized
            self._spells.append((t_s, disorganized))
        return "disorganized" if disorganized else "organized"

    def lasting_since(self, t_s: float) -> float | None:
        """When the disorganization that still held at `t_s` began."""
        for began_s, disorganized in reversed(self._spells):
            if began_s <= t_s:
                return began_s if disorganized and t_s - began_s >= LASTING_S else None
        return None
