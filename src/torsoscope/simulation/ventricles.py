"""The closed surface of the ventricular muscle, cut into patches, and conduction over it.

Heart axes, in mm: x from the septum to the left ventricle's free wall, y towards the inferior
wall, z from the apex to the base, where it is zero.
"""

from collections.abc import Callable
from dataclasses import dataclass
from enum import IntEnum
from functools import cache

import numpy as np

from torsoscope.core.arrays import Floats, Ints, Mask

# An adult human heart in diastole.
LENGTH_MM = 78.0
LV_RADIUS_MM = 35.0
LV_WALL_MM = 12.0
RV_WALL_MM = 4.0
RV_CAVITY_MM = 20.0
RV_HALF_ANGLE = np.radians(75)
RV_FIRST_HEIGHT = 0.25  # its cavity stops short of the apex

# Speeds in mm/ms: along the wall, across it, and in the Purkinje layer that lines the cavities.
MUSCLE_SPEED = 0.7
TRANSMURAL_SPEED = 0.3
PURKINJE_SPEED = 2.0
# Further than this, a straight path would cross a cavity.
NEIGHBOUR_MM = 26.0

EPICARDIAL_RINGS, EPICARDIAL_SECTORS = 9, 18


class Sheet(IntEnum):
    EPICARDIUM = 0
    LV_CAVITY = 1
    RV_SEPTUM = 2
    RV_FREE_WALL = 3


@dataclass(frozen=True, eq=False)
class Ventricles:
    """One row per patch; the epicardium comes first, ring by ring from the apex."""

    position_mm: Floats
    # Area vectors, pointing out of the muscle.
    area_mm2: Floats
    sheet: Ints
    # 0 at the apex, 1 at the base.
    height: Floats
    # Around the long axis: 0 is the LV free wall, 90 inferior, 180 the RV, 270 anterior.
    angle_deg: Floats

    @property
    def rim(self) -> Mask:
        """The patches that border the base, which closes the surface."""
        return self.height > 1 - 1 / 8

    @property
    def over_rv(self) -> Mask:
        return np.abs(np.radians(self.angle_deg) - np.pi) < RV_HALF_ANGLE

    @property
    def lad_share(self) -> Floats:
        """1 in the anterior and apical muscle that the LAD artery perfuses, 0 far from it."""
        anterior = -np.sin(np.radians(self.angle_deg))
        return 0.5 + 0.5 * np.tanh(4 * (anterior + 0.75 - 1.6 * self.height))

    def patch(self, sheet: Sheet, angle_deg: float, height: float) -> int:
        """The patch of a sheet nearest to a place."""
        turn = np.abs((self.angle_deg - angle_deg + 180) % 360 - 180) / 120
        distance = np.hypot(turn, self.height - height)
        return int(np.argmin(np.where(self.sheet == sheet, distance, np.inf)))

    def arrival_ms(self, starts_ms: dict[int, float], purkinje_speed: float) -> Floats:
        """When a wave that leaves some patches at given times first reaches each patch."""
        travel = _travel_ms(self, purkinje_speed)
        arrival = np.full(len(travel), np.inf)
        arrival[list(starts_ms)] = list(starts_ms.values())
        while ((sooner := (arrival[:, None] + travel).min(axis=0)) < arrival).any():
            arrival = sooner
        return arrival


@cache
def _travel_ms(ventricles: Ventricles, purkinje_speed: float) -> Floats:
    """From each patch straight to each of its neighbours."""
    position_mm, area_mm2, sheet = ventricles.position_mm, ventricles.area_mm2, ventricles.sheet
    steps = position_mm[:, None] - position_mm
    distance = np.linalg.norm(steps, axis=2)
    normals = area_mm2 / np.linalg.norm(area_mm2, axis=1, keepdims=True)
    across = np.minimum(np.abs(np.einsum("ijk,jk->ij", steps, normals)), distance)
    through_wall = np.hypot(
        across / TRANSMURAL_SPEED, np.sqrt(distance**2 - across**2) / MUSCLE_SPEED
    )
    lining = np.minimum(sheet, Sheet.RV_SEPTUM)  # the RV's two sheets line one cavity
    speed = np.where(sheet == Sheet.EPICARDIUM, MUSCLE_SPEED, purkinje_speed)
    travel = np.where(lining[:, None] == lining, distance / speed, through_wall)
    travel[distance > NEIGHBOUR_MM] = np.inf
    return travel


@cache
def build_ventricles() -> Ventricles:
    """The same for every subject, who turns and scales them."""
    whole, rv = (0.0, 2 * np.pi), (np.pi - RV_HALF_ANGLE, np.pi + RV_HALF_ANGLE)
    sheets = [
        _sheet(Sheet.EPICARDIUM, _epicardium, whole, 0, EPICARDIAL_RINGS, EPICARDIAL_SECTORS),
        _sheet(Sheet.LV_CAVITY, _lv_cavity, whole, 0, 7, 14),
        _sheet(Sheet.RV_SEPTUM, _cup, rv, RV_FIRST_HEIGHT, 6, 6),
        _sheet(Sheet.RV_FREE_WALL, _rv_free_wall, rv, RV_FIRST_HEIGHT, 6, 8),
    ]
    return Ventricles(*(np.concatenate(parts) for parts in zip(*sheets, strict=True)))


def _cup(angle: Floats, height: Floats, thicker_mm: Floats | float = 0.0) -> Floats:
    """The left ventricle's outer half-ellipsoid, moved outwards by `thicker_mm`."""
    radius = (LV_RADIUS_MM + thicker_mm) * np.sin(height * np.pi / 2)
    depth = (LENGTH_MM + np.minimum(thicker_mm, 0)) * np.cos(height * np.pi / 2)
    return np.stack([radius * np.cos(angle), radius * np.sin(angle), -depth], axis=-1)


def _rv_bulge(angle: Floats, height: Floats) -> Floats:
    around = np.clip(1 - ((angle - np.pi) / RV_HALF_ANGLE) ** 2, 0, None)
    along = np.clip((height - RV_FIRST_HEIGHT) / (1 - RV_FIRST_HEIGHT), 0, None)
    return around * np.sqrt(along)


def _epicardium(angle: Floats, height: Floats) -> Floats:
    bulge = _rv_bulge(angle, height)
    return _cup(angle, height, RV_CAVITY_MM * bulge + RV_WALL_MM * np.sqrt(bulge))


def _lv_cavity(angle: Floats, height: Floats) -> Floats:
    return _cup(angle, height, -LV_WALL_MM)


def _rv_free_wall(angle: Floats, height: Floats) -> Floats:
    return _cup(angle, height, RV_CAVITY_MM * _rv_bulge(angle, height))


def _sheet(
    sheet: Sheet,
    shape: Callable[[Floats, Floats], Floats],
    angles: tuple[float, float],
    first_height: float,
    rings: int,
    sectors: int,
) -> tuple[Floats, Floats, Ints, Floats, Floats]:
    angle, height = np.meshgrid(
        np.linspace(*angles, sectors + 1), np.linspace(first_height, 1, rings + 1)
    )
    corners = shape(angle, height)
    area = np.cross(corners[:-1, 1:] - corners[1:, :-1], corners[1:, 1:] - corners[:-1, :-1]) / 2
    if sheet in (Sheet.LV_CAVITY, Sheet.RV_FREE_WALL):
        area = -area
    return (
        _centres(corners).reshape(-1, 3),
        area.reshape(-1, 3),
        np.full(rings * sectors, sheet, dtype=np.int64),
        _centres(height).ravel(),
        np.degrees(_centres(angle)).ravel(),
    )


def _centres(corners: Floats) -> Floats:
    return (corners[:-1, :-1] + corners[:-1, 1:] + corners[1:, :-1] + corners[1:, 1:]) / 4
