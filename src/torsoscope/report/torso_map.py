"""Contour maps on the torso, cut under the right arm and unrolled: the front, then the back."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.contour import QuadContourSet
from matplotlib.ticker import MaxNLocator
from scipy.interpolate import RBFInterpolator
from scipy.spatial import KDTree

from torsoscope.core.arrays import Floats, Mask
from torsoscope.core.montage import Electrode
from torsoscope.report.figures import INK, MUTED, say_empty

# Contours through fewer electrodes would be mostly invention.
FEWEST_PLACED = 16
_GRID = (120, 48)
# Nothing is drawn further from an electrode than this many of their usual spacings.
_REACH = 1.6
_MOST_LEVELS = 16
_SIDES = ("Right", "Front", "Left", "Back")


def can_map(electrodes: Sequence[Electrode]) -> bool:
    places = np.array([e.position_mm for e in electrodes if e.position_mm])
    return len(np.unique(places, axis=0)) >= FEWEST_PLACED and bool(np.ptp(places[:, 2]))


def levels_for(values: Floats, *, signed: bool) -> Floats:
    """Evenly spaced; a signed map has a level at zero and as many on each side."""
    known = values[np.isfinite(values)]
    low, high = (known.min(), known.max()) if known.size else (0.0, 1.0)
    if signed:
        low, high = -max(-low, high), max(-low, high)
    locator = MaxNLocator(_MOST_LEVELS, steps=[1, 2, 5, 10], symmetric=signed)
    return np.asarray(locator.tick_values(*locator.nonsingular(low, high)))


class Torso:
    def __init__(self, electrodes: Sequence[Electrode]) -> None:
        self._placed = np.array([e.position_mm is not None for e in electrodes])
        x, y, z = np.array([e.position_mm for e in electrodes if e.position_mm]).T
        half_x, half_y = np.ptp(x) / 2 or 1.0, np.ptp(y) / 2 or 1.0
        self._radius = (half_x + half_y) / 2
        turn = np.arctan2((y.min() + half_y - y) / half_y, (x.min() + half_x - x) / half_x)
        self._turn, self._z = np.where(turn < -0.02, turn + 2 * np.pi, turn), z
        self._places = self._on_cylinder(self._turn, z)
        self._grid = np.meshgrid(
            np.linspace(0, 2 * np.pi, _GRID[0]), np.linspace(z.min(), z.max(), _GRID[1])
        )
        self._nodes = self._on_cylinder(*(axis.ravel() for axis in self._grid))
        tree = KDTree(np.unique(self._places, axis=0))
        # The fourth neighbour lies in the next strip, however close a strip's own electrodes are.
        spacing = np.median(tree.query(self._places, [4])[0])
        self._far = tree.query(self._nodes)[0] > _REACH * spacing

    def _on_cylinder(self, turn: Floats, z: Floats) -> Floats:
        return np.column_stack((self._radius * np.cos(turn), self._radius * np.sin(turn), z))

    def draw(self, panel: Axes, title: str, values: Floats, good: Mask, levels: Floats) -> None:
        """`values` and `good` are per lead. Leads that are not good get a cross, and no say."""
        values, good = values[self._placed], good[self._placed]
        used = good & np.isfinite(values)
        panel.set_title(title, weight="normal", size=7.5, pad=3)
        if used.sum() >= FEWEST_PLACED:
            filled = self._contours(panel, values, used, levels)
            bar = panel.figure.colorbar(filled, cax=panel.inset_axes((1.02, 0, 0.035, 1)))
            bar.ax.tick_params(labelsize=6, length=1.5, pad=1)
            every = len(levels) // 2 if levels[0] < 0 else 1 + len(levels) // 5
            bar.set_ticks(levels[::every].tolist())
        else:
            say_empty(panel, "Too few leads have a value")
        panel.plot(self._turn[good], self._z[good], ".", color=INK, ms=1.6, mew=0)
        panel.plot(self._turn[~good], self._z[~good], "x", color=INK, ms=3, mew=0.7)
        panel.set(xlim=(-0.06, 2 * np.pi + 0.06), yticks=[])
        panel.set_xticks(np.arange(4) * np.pi / 2, _SIDES, fontsize=6, color=MUTED)
        panel.tick_params(length=0, pad=1.5)
        panel.spines[:].set_visible(False)

    def _contours(self, panel: Axes, values: Floats, used: Mask, levels: Floats) -> QuadContourSet:
        signed = levels[0] < 0
        # A trace of smoothing lets two electrodes share a place.
        surface = RBFInterpolator(
            self._places[used], values[used], kernel="linear", smoothing=1e-6, degree=0
        )
        # Between electrodes nothing exceeds what was measured.
        field = surface(self._nodes).clip(values[used].min(), values[used].max())
        field = np.ma.array(field, mask=self._far).reshape(self._grid[0].shape)
        colours = "RdBu_r" if signed else "viridis"
        filled = panel.contourf(*self._grid, field, levels, cmap=colours)
        filled.set_rasterized(True)
        if signed:
            widths = np.where(np.isclose(levels, 0), 0.8, 0.25)
            lines = panel.contour(*self._grid, field, levels, colors=INK, linewidths=widths)
            lines.set_rasterized(True)
            for sign, lead in (("+", np.nanargmax), ("−", np.nanargmin)):
                at = lead(np.where(used, values, np.nan))
                place = self._turn[at], self._z[at]
                panel.text(*place, sign, ha="center", va="center", weight="bold", size=9)
        return filled
