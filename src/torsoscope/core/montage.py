"""Where each electrode sits and what it is for."""

from collections.abc import Sequence
from typing import Literal

from msgspec import Struct

ECG12_ELECTRODES = ("RA", "LA", "LL", "V1", "V2", "V3", "V4", "V5", "V6")
ECG12_LEADS = ("I", "II", "III", "aVR", "aVL", "aVF", "V1", "V2", "V3", "V4", "V5", "V6")
# Any other group name is a body-surface group.
INVASIVE_GROUPS = ("sock", "catheter")
IGNORED_GROUP = "ignore"


def standard_label(label: str) -> str:
    return label.upper().removeprefix("ECG").removeprefix("LEAD").strip(" _-")


class Electrode(Struct, frozen=True):
    """One channel's place, matched to the stream by `label` whatever the letter case."""

    label: str
    # x towards the subject's left, y towards the back, z towards the head.
    position_mm: tuple[float, float, float] | None = None
    # On a sock, left and right mean the left and right ventricle.
    side: Literal["left", "right", ""] = ""
    group: str = ""
    # A named area of a sock, for the global repolarization gradient.
    region: str = ""
    # Its role in the equivalent 12-lead ECG: one of ECG12_ELECTRODES, or empty.
    ecg12: str = ""
    # Row and column on the unrolled torso, if the position was made from them.
    cell: tuple[float, float] | None = None

    @property
    def standard_name(self) -> str:
        """Its role, or else its label."""
        return self.ecg12 or standard_label(self.label)

    @property
    def limb_or_chest(self) -> str:
        """Which of RA to V6 it is; empty if none."""
        return self.standard_name if self.standard_name in ECG12_ELECTRODES else ""


def by_standard_name(electrodes: Sequence[Electrode]) -> dict[str, int]:
    """Each name's place in `electrodes`. One's role wins over another's label."""
    ranked = sorted(enumerate(electrodes), key=lambda pair: bool(pair[1].ecg12))
    return {electrode.standard_name: at for at, electrode in ranked}


class Montage(Struct, frozen=True):
    electrodes: tuple[Electrode, ...]
    name: str = ""
    # What was passed over in its file.
    notes: tuple[str, ...] = ()
