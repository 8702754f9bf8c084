"""Builds montages, and derives from positions what a montage does not state."""

import math
from collections.abc import Sequence
from typing import Literal

import numpy as np
from msgspec.structs import replace

from torsoscope.core.errors import InputError
from torsoscope.core.montage import IGNORED_GROUP, INVASIVE_GROUPS, Electrode, Montage

# An adult's trunk, on which rows and columns are laid out.
HALF_WIDTH_MM, HALF_DEPTH_MM, HEIGHT_MM = 165.0, 115.0, 350.0
# Degrees from the sternum towards the subject's left, and the share of the way down an array that
# reaches from the shoulders to the waist. The limbs are at Mason and Likar's places on the trunk.
ECG12_PLACES = {
    "RA": (-50, 0.0), "LA": (50, 0.0), "LL": (45, 1.0),
    "V1": (-9, 0.42), "V2": (9, 0.42), "V3": (21, 0.49), "V4": (34, 0.55),
    "V5": (56, 0.55), "V6": (84, 0.55),
}  # fmt: skip
# No electrode is proposed for a place from farther away, on the adult's trunk.
MAX_OFFSET_MM = 70.0
# Fewer electrodes do not outline a trunk.
MIN_PLACED = 8
# Within this share of the width from the midline, an electrode is on neither side.
MIDLINE_SHARE = 0.01


def on_surface(electrode: Electrode) -> bool:
    return electrode.group not in (*INVASIVE_GROUPS, IGNORED_GROUP)


def build_grid(
    labels: Sequence[str],
    n_columns: int,
    n_rows: int,
    *,
    order: Literal["strips", "rows"] = "strips",
    upwards: bool = False,
    mirrored: bool = False,
    snake: bool = False,
    first_column: int = 1,
) -> Montage:
    """Lay the first `n_columns` × `n_rows` labels round the torso; "32 strips of 8" is (32, 8).

    Channels run down each strip, or along each row; `upwards` and `mirrored` reverse the rows and
    the columns, and `snake` every second strip or row. The first strip is at `first_column`.
    """
    count = n_columns * n_rows
    if min(n_columns, n_rows) < 1 or count > len(labels):
        raise InputError(
            f"{n_columns} strips of {n_rows} do not fit {len(labels)} channels; change the counts"
        )
    length = n_rows if order == "strips" else n_columns
    electrodes = []
    for number, label in enumerate(labels[:count]):
        line, along = divmod(number, length)
        along = length - 1 - along if snake and line % 2 else along
        row, column = (along, line) if order == "strips" else (line, along)
        row = n_rows - 1 - row if upwards else row
        column = (first_column - 1 + (-column if mirrored else column)) % n_columns
        electrodes.append(Electrode(label, cell=(row + 1, column + 1)))
    return Montage(wrap_cells(electrodes), f"{n_columns} strips of {n_rows}")


def wrap_cells(electrodes: Sequence[Electrode]) -> tuple[Electrode, ...]:
    """Give positions to those with a row and column.

    Row 1 is at the top. The columns go once round, as on the page's map: from under the right arm
    across the chest, under the left arm and across the back.
    """
    cells = np.array([e.cell for e in electrodes if e.cell])
    if not len(cells):
        return tuple(electrodes)
    (top, first), (bottom, last) = cells.min(axis=0).tolist(), cells.max(axis=0).tolist()

    def position(row: float, column: float) -> tuple[float, float, float]:
        angle = 2 * math.pi * ((column - first + 0.5) / (last - first + 1) - 0.25)
        z = HEIGHT_MM * ((top + bottom) / 2 - row) / max(1, bottom - top)
        x, y = HALF_WIDTH_MM * math.sin(angle), -HALF_DEPTH_MM * math.cos(angle)
        return round(x, 1), round(y, 1), round(z, 1)

    return tuple(replace(e, position_mm=position(*e.cell)) if e.cell else e for e in electrodes)


def with_sides(electrodes: Sequence[Electrode]) -> tuple[Electrode, ...]:
    """Left and right from the positions, for surface electrodes that state no side."""
    placed = {at: e.position_mm[0] for at, e in enumerate(electrodes) if e.position_mm}
    placed = {at: x for at, x in placed.items() if on_surface(electrodes[at])}
    sided = list(electrodes)
    if len(placed) >= MIN_PLACED:
        least, most = min(placed.values()), max(placed.values())
        for at, x in placed.items():
            offset = x - (least + most) / 2
            if not sided[at].side and abs(offset) > MIDLINE_SHARE * (most - least):
                sided[at] = replace(sided[at], side="left" if offset > 0 else "right")
    return tuple(sided)


def propose_ecg12(montage: Montage) -> dict[str, str]:
    """A label for each of RA to V6 that the montage lacks and that has an electrode near it.

    The positions are taken to surround the trunk from the shoulders to the waist.
    """
    from scipy.optimize import linear_sum_assignment

    placed = [e for e in montage.electrodes if e.position_mm and on_surface(e)]
    if len(placed) < MIN_PLACED:
        return {}
    points = np.array([e.position_mm for e in placed])
    extent = np.ptp(points, axis=0)
    taken = {e.limb_or_chest for e in montage.electrodes}
    roles = [role for role in ECG12_PLACES if role not in taken]
    free = [at for at, e in enumerate(placed) if not e.limb_or_chest]
    if not (extent.all() and roles and free):
        return {}
    x, y, z = ((points[free] - points.min(axis=0)) / extent).T
    degrees, down = np.array([ECG12_PLACES[role] for role in roles]).T[:, :, None]
    turn = np.angle(np.exp(1j * (np.arctan2(x - 0.5, 0.5 - y) - np.radians(degrees))))
    offset_mm = np.hypot(turn * (HALF_WIDTH_MM + HALF_DEPTH_MM) / 2, (1 - z - down) * HEIGHT_MM)
    return {
        roles[role]: placed[free[at]].label
        for role, at in zip(*linear_sum_assignment(offset_mm**2), strict=True)
        if offset_mm[role, at] <= MAX_OFFSET_MM
    }


def with_ecg12(montage: Montage, labels: dict[str, str]) -> Montage:
    """Give each role to the label named, taking it from any other; an empty label clears it."""
    if unknown := labels.keys() - ECG12_PLACES.keys():
        raise InputError(f"'{min(unknown)}' is no 12-lead electrode; use {', '.join(ECG12_PLACES)}")
    role_of = {label.casefold(): role for role, label in labels.items() if label}
    if len(role_of) < sum(map(bool, labels.values())):
        raise InputError("one electrode is given two 12-lead roles; give each its own")
    listed = {e.label.casefold() for e in montage.electrodes}
    added = [Electrode(x) for x in labels.values() if x and x.casefold() not in listed]
    electrodes = (
        replace(e, ecg12=role_of.get(e.label.casefold(), "" if e.ecg12 in labels else e.ecg12))
        for e in (*montage.electrodes, *added)
    )
    return replace(montage, electrodes=tuple(electrodes))
