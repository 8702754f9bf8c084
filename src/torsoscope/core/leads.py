"""The channels of a stream that are analysed, and how they combine."""

from typing import Literal

from msgspec import Struct

from torsoscope.core.montage import Electrode, by_standard_name

Role = Literal["surface", "sock", "catheter", "trigger", "ignore"]
LEAD_ROLES = ("surface", "sock", "catheter")
# What the samples may show a channel to be, instead of a lead.
VERDICTS = COUNTER, SQUARE, OPEN = "a counter or ramp", "a square wave", "not connected"


class ChannelUse(Struct, frozen=True):
    """What was decided about a channel before its first sample, and why."""

    label: str
    role: Role
    # Of a lead, the voltage that it is read as; of any other channel, the source's word.
    unit: str
    reason: str
    # The user gave the role, so the channel's behaviour does not put it in doubt.
    chosen: bool = False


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

    @property
    def limbs(self) -> tuple[int, ...]:
        """Which leads are RA, LA and LL, as far as there are any."""
        lead_of = by_standard_name(self.electrodes)
        return tuple(lead_of[limb] for limb in ("RA", "LA", "LL") if limb in lead_of)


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
    # One for each column of the stream.
    channels: tuple[ChannelUse, ...] = ()
    # What is left unused, and what a fuller montage would add.
    advice: tuple[str, ...] = ()
