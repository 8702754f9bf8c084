"""What is not analysed, and what each missing piece of the montage would unlock."""

from collections.abc import Sequence
from typing import Literal

from msgspec import Struct

from torsoscope.core.labels import some
from torsoscope.core.leads import ChannelUse, Leads
from torsoscope.core.montage import ECG12_ELECTRODES
from torsoscope.engine.leads.twelve_lead import is_derived


class MissingPiece(Struct, frozen=True):
    piece: Literal["positions", "ecg12", "sides", "regions"]
    text: str


def missing_pieces(leads: Leads) -> list[MissingPiece]:
    surface = leads.surface.electrodes
    sock = [electrode for electrode in leads.invasive.electrodes if electrode.group == "sock"]
    are_electrodes = len(surface) >= len(ECG12_ELECTRODES) and not any(
        map(is_derived, leads.surface.labels)
    )
    pieces = []
    if are_electrodes and not any(electrode.position_mm for electrode in surface):
        text = (
            "No electrode has a position. With row and column, or x, y and z, in a montage, the "
            "map is a torso, left and right follow, and the 12-lead electrodes can be proposed."
        )
        pieces.append(MissingPiece("positions", text))
    if surface and leads.ecg12 is None:
        named = {electrode.standard_name for electrode in surface}
        needed = ECG12_ELECTRODES if are_electrodes else ("I", "II", *ECG12_ELECTRODES[3:])
        lacking = ", ".join(name for name in needed if name not in named)
        text = (
            f"There is no 12-lead ECG: no electrode is named {lacking}. Name them in the ecg12 "
            "column of a montage to get its traces and markers."
            if are_electrodes
            else f"There is no 12-lead ECG: it needs leads {lacking}."
        )
        pieces.append(MissingPiece("ecg12", text))
    if are_electrodes and not {"left", "right"} <= {electrode.side for electrode in surface}:
        text = "Sides or positions in a montage would give the markers that compare left and right."
        pieces.append(MissingPiece("sides", text))
    if sock and len({electrode.region for electrode in sock} - {""}) < 2:
        text = "Two regions of the sock in a montage would give the global repolarization gradient."
        pieces.append(MissingPiece("regions", text))
    return pieces


def left_out(uses: Sequence[ChannelUse]) -> list[str]:
    """A note of the channels that are not analysed, unless the user chose so."""
    by_reason: dict[str, list[str]] = {}
    for use in uses:
        # Those in another unit have a note already.
        if use.role == "ignore" and not use.chosen and not use.reason.startswith("in "):
            by_reason.setdefault(use.reason, []).append(use.label)
    lines = [f"{some(labels)} ({reason})" for reason, labels in by_reason.items()]
    remedy = "To analyse one, list it as surface under [channels], or give it a montage's group."
    return [f"Not analysed: {'; '.join(lines)}. {remedy}"] if lines else []
