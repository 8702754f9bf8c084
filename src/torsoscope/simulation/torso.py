"""A homogeneous, insulated torso, and the potentials that current dipoles make in it.

Axes as in a montage: x towards the subject's left, y towards the back, z towards the head; mm.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from torsoscope.core.arrays import Floats

# The wall is held insulating at this many points, by fewer monopoles on a larger copy of it.
WALL_POINTS = 1000
MONOPOLES = 400
MONOPOLE_INFLATION = 1.3
# The monopoles' fields are nearly dependent; this keeps their normal equations solvable.
RIDGE = 1e-9


@dataclass(frozen=True)
class Torso:
    """An elliptic cylinder with rounded ends. A `squareness` of 2 makes it an ellipsoid."""

    half_axes_mm: tuple[float, float, float]
    squareness: float = 6.0

    def wall(self, angle_deg: Floats, z_mm: Floats) -> Floats:
        """Points on the skin, (points, 3). The angle runs from the sternum towards the left."""
        a, b, c = self.half_axes_mm
        taper = (1 - np.abs(z_mm / c) ** self.squareness) ** (1 / self.squareness)
        angle = np.radians(angle_deg)
        return np.column_stack([a * taper * np.sin(angle), -b * taper * np.cos(angle), z_mm])

    def lead_field(self, points: Floats, positions: Floats, moments: Floats) -> Floats:
        """Potential at `points` of each dipole, (dipoles, points), up to a constant per dipole.

        A moment is a patch's area vector in mm², so the result is a fraction of the potential
        step across the patch. The wall is met by the method of fundamental solutions.
        """
        wall, normals, monopoles, monopole_flux, gram = self._insulation
        distance = _distances(wall, positions)
        radial = -_along(moments, positions, wall).T * _along(normals, wall, positions)
        dipole_flux = (normals @ moments.T - 3 * radial / distance**2) / distance**3
        strengths = np.linalg.solve(gram, -monopole_flux.T @ dipole_flux)
        unbounded = -_along(moments, positions, points) / _distances(positions, points) ** 3
        return (unbounded + strengths.T @ (1 / _distances(monopoles, points))) / (4 * np.pi)

    @cached_property
    def _insulation(self) -> tuple[Floats, Floats, Floats, Floats, Floats]:
        """What no dipole changes: the wall, the monopoles, their flux and its normal equations."""
        wall, normals = self._cover(WALL_POINTS)
        monopoles = MONOPOLE_INFLATION * self._cover(MONOPOLES)[0]
        flux = -_along(normals, wall, monopoles) / _distances(wall, monopoles) ** 3
        gram = flux.T @ flux
        gram += RIDGE * np.trace(gram) / MONOPOLES * np.eye(MONOPOLES)
        return wall, normals, monopoles, flux, gram

    def _cover(self, count: int) -> tuple[Floats, Floats]:
        """Points spread over the whole wall on a Fibonacci spiral, and their outward normals."""
        index = np.arange(count)
        height = 1 - (2 * index + 1) / count
        girth = np.sqrt(1 - height**2)
        turn = index * np.pi * (3 - np.sqrt(5))
        x, y, power = girth * np.cos(turn), girth * np.sin(turn), self.squareness
        stretch = (girth**power + np.abs(height) ** power) ** (-1 / power)
        points = np.column_stack([x, y, height]) * stretch[:, None] * self.half_axes_mm
        side, end = girth ** (power - 2), np.abs(height) ** (power - 2)
        normals = np.column_stack([x * side, y * side, height * end]) / self.half_axes_mm
        return points, normals / np.linalg.norm(normals, axis=1, keepdims=True)


def _distances(these: Floats, those: Floats) -> Floats:
    squares = (these**2).sum(axis=1)[:, None] + (those**2).sum(axis=1) - 2 * these @ those.T
    return np.sqrt(squares)


def _along(vectors: Floats, these: Floats, those: Floats) -> Floats:
    """vectors[i] · (these[i] − those[j])."""
    return (vectors * these).sum(axis=1)[:, None] - vectors @ those.T
