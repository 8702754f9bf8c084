"""The recording set-ups: where the electrodes sit and what the stream looks like."""

from typing import Literal

import numpy as np
from msgspec import Struct
from msgspec.structs import replace

from torsoscope.core.arrays import Floats
from torsoscope.core.montage import ECG12_LEADS, Electrode, Montage
from torsoscope.core.stream import Channel
from torsoscope.simulation.subject import Subject
from torsoscope.simulation.ventricles import EPICARDIAL_RINGS, EPICARDIAL_SECTORS

SIZE_SCALES = {"human": 1.0, "rabbit": 0.28}
# Electrode rows span these heights, in mm from the middle of a human torso.
TOP_MM, BOTTOM_MM = 160.0, -190.0
# Angle from the sternum and height; the limb electrodes sit on the torso (Mason-Likar).
ECG12_PLACES = {
    "RA": (-50, 160), "LA": (50, 160), "LL": (45, -190),
    "V1": (-9, 12), "V2": (9, 12), "V3": (21, -10), "V4": (34, -32),
    "V5": (56, -34), "V6": (84, -34),
}  # fmt: skip
ECG12_SIDES: dict[str, Literal["left", "right"]] = {
    **dict.fromkeys(("III", "aVR", "V1", "V2"), "right"),
    **dict.fromkeys(("I", "aVL", "V5", "V6"), "left"),
}
# The rings nearest the apex are too small to hold electrodes.
SOCK_RINGS = 6


class Rig(Struct, frozen=True, kw_only=True):
    fs: float
    # Rows and columns of electrodes around the torso; None for the standard 12 leads.
    grid: tuple[int, int] | None
    # An unreferenced, DC-coupled BioSemi in microvolts; otherwise millivolts against Wilson's
    # terminal.
    biosemi: bool = False
    rail_mv: float
    # BioSemi's unused EX and AUX inputs.
    spare_inputs: bool = False
    sock: bool = False
    species: Literal["human", "rabbit"] = "human"


RIGS = {
    "tank": Rig(fs=2048, grid=(8, 32), biosemi=True, rail_mv=262.144, spare_inputs=True),
    "tank-sock": Rig(fs=2048, grid=(8, 32), biosemi=True, rail_mv=262.144, sock=True),
    "vest": Rig(fs=1000, grid=(9, 28), rail_mv=300),
    "ecg12": Rig(fs=1000, grid=None, rail_mv=300),
    "rabbit": Rig(fs=1000, grid=(5, 8), rail_mv=300, species="rabbit"),
}


class Layout:
    """A rig on one subject. Its leads are the surface leads, then the sock's."""

    def __init__(self, name: str, subject: Subject, *, trigger: bool = False) -> None:
        self.rig = rig = RIGS[name]
        places = _grid(*rig.grid) if rig.grid else np.array(list(ECG12_PLACES.values()), float)
        self.points_mm = subject.torso.wall(places[:, 0], places[:, 1])
        standard = _standard_electrodes(self.points_mm, subject)
        # From the electrodes' potentials to the surface leads, (electrodes, leads).
        self.derivation = _derivation(rig, standard, len(places))

        surface = _map_electrodes(rig, self.points_mm, standard) if rig.grid else _ecg12_leads()
        self.sock_patches = _sock_patches() if rig.sock else {}
        sock = [_sock_electrode(subject, *pair) for pair in self.sock_patches.items()]
        self.montage = Montage((*surface, *sock), name)
        self.labels = [electrode.label for electrode in self.montage.electrodes]

        unit, kind = ("microvolts", "EEG") if rig.biosemi else ("mV", "ECG")
        self.has_trigger = trigger or rig.biosemi
        channels = [Channel("Trig1", "Trigger", unit)] if self.has_trigger else []
        self.lead_columns = slice(len(channels), len(channels) + len(self.labels))
        channels += [Channel(electrode.label, kind, unit) for electrode in surface]
        channels += [Channel(electrode.label, "sock", unit) for electrode in sock]
        if rig.spare_inputs:
            channels += [Channel(f"EX{number}", "EXG", unit) for number in range(1, 9)]
            channels += [Channel(f"AUX{number}", "AUX", unit) for number in range(1, 17)]
        self.channels = tuple(channels)


def _grid(rows: int, columns: int) -> Floats:
    """Angle and height, strip by strip from the spine round by the right side, top to bottom."""
    angles = (np.arange(columns) + 0.5) * 360 / columns - 180
    return np.array([(a, z) for a in angles for z in np.linspace(TOP_MM, BOTTOM_MM, rows)])


def _standard_electrodes(points_mm: Floats, subject: Subject) -> dict[str, int]:
    """For each electrode of the 12-lead ECG, the nearest one that is still free."""
    places = np.array(list(ECG12_PLACES.values()), float)
    chosen: dict[str, int] = {}
    for name, wanted_mm in zip(ECG12_PLACES, subject.torso.wall(*places.T), strict=True):
        distance = np.linalg.norm(points_mm - wanted_mm, axis=1)
        distance[list(chosen.values())] = np.inf
        chosen[name] = int(distance.argmin())
    return chosen


def _derivation(rig: Rig, standard: dict[str, int], count: int) -> Floats:
    electrodes = np.eye(count)
    if rig.biosemi:
        return electrodes
    ra, la, ll, *chest = electrodes[list(standard.values())]
    wilson = (ra + la + ll) / 3
    if rig.grid:
        return (electrodes - wilson).T
    limb = [la - ra, ll - ra, ll - la, *(1.5 * (limb - wilson) for limb in (ra, la, ll))]
    return np.array([*limb, *(chest - wilson)]).T


def _map_electrodes(rig: Rig, points_mm: Floats, standard: dict[str, int]) -> list[Electrode]:
    electrodes = [
        Electrode(
            f"{'ABCDEFGH'[index // 32]}{index % 32 + 1}" if rig.biosemi else f"E{index + 1}",
            _position(point_mm * SIZE_SCALES[rig.species]),
            side="left" if point_mm[0] > 0 else "right",
            group="front" if point_mm[1] < 0 else "back",
        )
        for index, point_mm in enumerate(points_mm)
    ]
    for name, index in standard.items():
        electrodes[index] = replace(electrodes[index], ecg12=name)
    return electrodes


def _ecg12_leads() -> list[Electrode]:
    return [
        Electrode(lead, side=ECG12_SIDES.get(lead, ""), group="chest" if index > 5 else "limb")
        for index, lead in enumerate(ECG12_LEADS)
    ]


def _sock_patches() -> dict[str, int]:
    first = (EPICARDIAL_RINGS - SOCK_RINGS) * EPICARDIAL_SECTORS
    return {f"S{index + 1}": first + index for index in range(SOCK_RINGS * EPICARDIAL_SECTORS)}


def _sock_electrode(subject: Subject, label: str, patch: int) -> Electrode:
    ventricles = subject.ventricles
    return Electrode(
        label,
        _position(subject.position_mm[patch]),
        side="right" if ventricles.over_rv[patch] else "left",
        group="sock",
        region="LAD" if ventricles.lad_share[patch] > 0.5 else "non-LAD",
    )


def _position(point_mm: Floats) -> tuple[float, float, float]:
    x, y, z = point_mm.round(1).tolist()
    return x, y, z
