"""Pieces that the figures of `calibrate` and `study` share."""

import math

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from torsoscope.core.arrays import Floats
from torsoscope.report.figures import INK, MUTED, WIDTH, Look, short

MOST_ACROSS = 4
_BOX_WIDTH = 0.5
_GOLDEN_RATIO = (math.sqrt(5) - 1) / 2


def grid(count: int, height: float, across: int = MOST_ACROSS) -> tuple[Figure, list[Axes]]:
    """`count` panels in rows, each row `height` inches high."""
    rows = math.ceil(count / across)
    figure = Figure((WIDTH, rows * height), layout="constrained")
    panels = [figure.add_subplot(rows, across, number + 1) for number in range(count)]
    for panel in panels:
        panel.locator_params(nbins=4)
    return figure, panels


def box(panel: Axes, place: float, values: Floats, colour: str, marker: str = "o") -> None:
    """Every value, over its median and interquartile range."""
    if not len(values):
        return
    low, median, high = np.percentile(values, (25, 50, 75))
    panel.bar(place, high - low, _BOX_WIDTH, low, fill=False, edgecolor=MUTED, lw=0.6)
    panel.use_sticky_edges = False
    panel.plot([place - _BOX_WIDTH / 2, place + _BOX_WIDTH / 2], [median] * 2, color=INK, lw=1.2)
    spread = (np.arange(len(values)) * _GOLDEN_RATIO + 0.5) % 1 - 0.5
    panel.plot(
        place + 0.6 * _BOX_WIDTH * spread, values, marker, color=colour, ms=3, mew=0, alpha=0.8
    )


def name_places(panel: Axes, names: list[str]) -> None:
    """Names under the places 0, 1 and so on, slanted if they would touch."""
    shown = [short(name, 16) for name in names]
    crowded = len(shown) * max(map(len, shown), default=0) > 26
    slant: Look = {"rotation": 30, "ha": "right", "rotation_mode": "anchor"} if crowded else {}
    panel.set_xticks(range(len(shown)), shown, color=INK, **slant)
    panel.set_xlim(-0.5, len(shown) - 0.5)
