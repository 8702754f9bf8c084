"""Which leads are in use, with hysteresis: out at once, back only after a clean spell."""

import numpy as np

from torsoscope.core.arrays import Mask
from torsoscope.core.errors import InputError
from torsoscope.core.results import Event


class LeadQuality:
    """Lives as long as the segment, so a gap does not make bad leads good."""

    def __init__(self, labels: tuple[str, ...]) -> None:
        self._labels = labels
        # Both are replaced, never changed, so results may share them.
        self.good: Mask = np.ones(len(labels), dtype=np.bool_)
        self.reasons: tuple[str, ...] = ("",) * len(labels)
        self._found = np.full(len(labels), "", dtype=object)
        self._faulty = np.zeros(len(labels), dtype=np.bool_)
        self._ticks_left = np.zeros(len(labels), dtype=np.int64)
        self.excluded: dict[str, str] = {}
        self._idle = True

    def exclude(self, label: str, reason: str) -> None:
        self.excluded[self._known(label)] = reason
        self._idle = False

    def restore(self, label: str) -> None:
        """End an exclusion. A lead that is still faulty stays out until it is clean."""
        self.excluded.pop(self._known(label), None)
        self._idle = False

    def _known(self, label: str) -> str:
        if label not in self._labels:
            raise InputError(f"there is no surface lead '{label}'; use a label shown on the page")
        return label

    def reject(self, leads: Mask, reason: str, ticks: int, *, fault: bool) -> None:
        """Keep `leads` out for at least this tick and the following `ticks - 1`.

        A lead keeps its first reason, except that a `fault` explains more than being an outlier.
        """
        if np.count_nonzero(leads):
            renamed = leads & ((self._ticks_left == 0) | (fault & ~self._faulty))
            self._found[renamed], self._faulty[renamed] = reason, fault
            np.maximum(self._ticks_left, ticks, out=self._ticks_left, where=leads)
            self._idle = False

    def step(self, t_s: float, artifact: bool) -> list[Event]:
        """Settle `good` and `reasons` for this tick. An artefact clears no outlier."""
        if self._idle:
            return []
        out = self._ticks_left > 0
        self._ticks_left -= out & self._faulty if artifact else out
        self._idle = not out.any()
        found = np.where(out, self._found, "")
        for label, reason in self.excluded.items():
            found[self._labels.index(label)] = reason
        reasons = tuple(found)
        if reasons == self.reasons:
            return []
        events = [
            Event(t_s, "lead_bad", f"{label}: {now}") if now else Event(t_s, "lead_good", label)
            for label, before, now in zip(self._labels, self.reasons, reasons, strict=True)
            if now != before
        ]
        self.reasons, self.good = reasons, found == ""
        return events
