"""The channels of a stream that are analysed, and how they combine."""

from typing import Literal

from msgspec import Struct

from torsoscope.core.montage import Electrode


class LeadSet(Struct, frozen=True):
    """Channels of one kind, in the order of every per-lead array."""

    columns: tuple[int, ...] = ()
    electrodes: tuple[Electrode, ...] = ()
    mv_per_unit: tuple[float, ...] = ()

    def __len__(self) -> int:
        return len(self.columns)

    @property
    def labels(self) -> tuple[str, ...]:
        return tuple(electrode.label for electrode in self.electrodes)


class Leads(Struct, frozen=True):
    surface: LeadSet
    # Each has the group `sock` or `catheter`.
    invasive: LeadSet
    trigger_columns: tuple[int, ...]
    reference: Literal["average", "wilson", "none"]
    # Surface leads that the others determine (III, aVR, aVL and aVF beside I and II).
    n_redundant: int
    # The equivalent 12-lead ECG: for each of its leads, (surface lead, weight) pairs.
    ecg12: tuple[tuple[tuple[int, float], ...], ...] | None
    # Assumptions and warnings for the operator.
    notes: tuple[str, ...]
