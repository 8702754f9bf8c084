"""Pieces that the figures of `calibrate` and `study` share."""

import math

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from torsoscope.core.arrays import Floats
from torsoscope.report.figures import INK, MUTED, WIDTH, Look, short

MOST_ACROSS = 4
# Inches around each panel, and for a legend or title over all.
_LEFT, _RIGHT, _BELOW, _ABOVE, _HEADING = 0.5, 0.06, 0.5, 0.22, 0.22
# What slanted names need beyond that.
_SLANTED = 0.25
_BOX_WIDTH = 0.5
_GOLDEN_RATIO = (math.sqrt(5) - 1) / 2


def grid(
    count: int, height: float, across: int = MOST_ACROSS, *, headed: bool = False
) -> tuple[Figure, list[Axes]]:
    """`count` panels in rows, each row `height` inches high, under a line of text if `headed`.

    Fixed margins cost half of what automatic ones do.
    """
    rows, width = math.ceil(count / across), WIDTH / across
    total = rows * height + _HEADING * headed
    figure, panels = Figure((WIDTH, total)), []
    size = (width - _LEFT - _RIGHT) / WIDTH, (height - _BELOW - _ABOVE) / total
    for number in range(count):
        row, column = divmod(number, across)
        corner = (column * width + _LEFT) / WIDTH, ((rows - 1 - row) * height + _BELOW) / total
        panels.append(figure.add_axes((*corner, *size)))
        panels[-1].locator_params(nbins=4)
    return figure, panels


def entitle(panel: Axes, title: str) -> None:
    """From above the tick labels, so that a long title fits."""
    panel.set_title(title, x=-0.25)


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
    if crowded:
        x, y, width, height = panel.get_position().bounds
        room = _SLANTED * panel.figure.dpi / panel.figure.bbox.height
        panel.set_position((x, y + room, width, height - room))
    panel.set_xticks(range(len(shown)), shown, color=INK, **slant)
    panel.set_xlim(-0.5, len(shown) - 0.5)
