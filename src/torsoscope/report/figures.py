"""The look of every figure, and its way into a page. Sizes are in inches."""

import base64
import functools
import io
import textwrap
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any, ParamSpec

import matplotlib.style
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, MultipleLocator

from torsoscope.core.marker import Marker
from torsoscope.report.wording import clock

# The text width of A4 and of Letter.
WIDTH = 7.2
# Hues are Okabe and Ito's colour-blind-safe ones.
INK, MUTED, RULE, WASH = "#17212b", "#5b6875", "#c5ccd4", "#eef1f4"
BLUE, ORANGE, GREEN, PURPLE, PALE_ORANGE = "#0072b2", "#d55e00", "#009e73", "#a8558a", "#fdf0e6"

_STYLE: dict[str, Any] = {
    # Labels hold users' text, in which a dollar is a dollar.
    "text.parse_math": False,
    "svg.fonttype": "none",
    "svg.hashsalt": "torsoscope",
    "font.sans-serif": ["Arial", "Liberation Sans", "DejaVu Sans"],
    "font.size": 7.5,
    "text.color": INK,
    "axes.labelcolor": INK,
    "axes.edgecolor": MUTED,
    "axes.linewidth": 0.6,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.titlesize": 8,
    "axes.titleweight": "bold",
    "axes.titlelocation": "left",
    # Finding a title's place measures every tick label again.
    "axes.titley": 1.0,
    "axes.formatter.useoffset": False,
    "xtick.color": MUTED,
    "ytick.color": MUTED,
    "xtick.major.size": 2.5,
    "ytick.major.size": 2.5,
    "xtick.major.width": 0.6,
    "ytick.major.width": 0.6,
    "lines.linewidth": 1.0,
    "legend.frameon": False,
}
_CLOCK_STEPS_S = (1, 2, 5, 10, 15, 30, 60, 120, 300, 600, 900, 1800, 3600)
_MOST_CLOCK_TICKS = 10

# Keywords that give a line, a point or a patch its look.
Look = dict[str, Any]
P = ParamSpec("P")


@contextmanager
def house_style() -> Iterator[None]:
    """A figure must be both built and saved inside this."""
    with matplotlib.style.context(["default", _STYLE]), warnings.catch_warnings():
        # The browser sets the text, with fonts that matplotlib need not have.
        warnings.filterwarnings("ignore", "Glyph .* missing from")
        yield


def embedded(draw: Callable[P, Figure]) -> Callable[P, str]:
    """Makes a function that builds a figure return it as the `src` of an image."""

    @functools.wraps(draw)
    def as_source(*args: P.args, **kwargs: P.kwargs) -> str:
        svg = io.BytesIO()
        with house_style():
            figure = draw(*args, **kwargs)
            figure.savefig(svg, format="svg", dpi=200, metadata={"Date": None})
        return "data:image/svg+xml;base64," + base64.b64encode(svg.getvalue()).decode()

    return as_source


def stacked(heights: list[float], *, top: float, left: float = 0.75) -> tuple[Figure, list[Axes]]:
    """Panels one above the other. Fixed margins cost a third of what automatic ones do."""
    bottom, between, right = 0.4, 0.12, 0.15
    total = top + sum(heights) + between * (len(heights) - 1) + bottom
    figure = Figure((WIDTH, total))
    tops = total - top - np.cumsum([0, *(height + between for height in heights[:-1])])
    panels = [
        figure.add_axes((left / WIDTH, (y - h) / total, 1 - (left + right) / WIDTH, h / total))
        for y, h in zip(tops, heights, strict=True)
    ]
    for panel in panels:
        panel.locator_params(axis="y", nbins=4)
        panel.tick_params(labelbottom=panel is panels[-1])
        panel.xaxis.set_label_coords(0.5, -0.21 / heights[-1])
        panel.yaxis.set_label_coords(-0.36 / (WIDTH - left - right), 0.5)
    return figure, panels


def share_clock(panels: list[Axes], start_s: float, end_s: float) -> None:
    least_s = (end_s - start_s) / _MOST_CLOCK_TICKS
    hours_s = 3600 * np.ceil(least_s / 3600)
    step_s = next((step for step in _CLOCK_STEPS_S if step >= least_s), hours_s)
    for panel in panels:
        panel.set_xlim(start_s, max(end_s, start_s + 1))
        panel.xaxis.set_visible(panel is panels[-1])
    panels[-1].xaxis.set_major_locator(MultipleLocator(step_s))
    panels[-1].xaxis.set_major_formatter(FuncFormatter(lambda t_s, _: clock(t_s)))
    panels[-1].set_xlabel(f"Time in the run ({'h:min:s' if end_s >= 3600 else 'min:s'})")


def label_trend(panel: Axes, marker: Marker) -> None:
    """On lines short enough for a low panel."""
    unit = [f"({marker.unit})"] if marker.unit else []
    panel.set_ylabel("\n".join([*textwrap.wrap(marker.label, 12, break_long_words=False), *unit]))


def say_empty(panel: Axes, text: str) -> None:
    panel.text(0.5, 0.5, text, transform=panel.transAxes, ha="center", va="center", color=MUTED)
    panel.set_yticks([])


def short(text: str, most: int = 24) -> str:
    """Users' text on one line that fits, without the control characters that SVG forbids."""
    line = " ".join("".join(c if c.isprintable() else " " for c in text).split())
    return line if len(line) <= most else line[: max(0, most - 1)] + "…"
