"""The plots of a study report. Each point is one subject, or one subject in one phase."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from torsoscope.core.marker import Marker
from torsoscope.report.figures import (
    BLUE,
    GREEN,
    INK,
    MUTED,
    ORANGE,
    PURPLE,
    RULE,
    Look,
    embedded,
    short,
)
from torsoscope.report.wording import with_unit
from torsoscope.study.contrasts import Contrast
from torsoscope.study.figures.panels import box, entitle, grid, name_places
from torsoscope.study.self_termination import FoldChanges
from torsoscope.study.statistics.agreement import Agreement, Pairing
from torsoscope.study.vulnerability_models import Models

_LOOKS = ((BLUE, "o"), (ORANGE, "^"), (GREEN, "s"), (PURPLE, "D"), (MUTED, "v"))
_DOT: Look = {"ms": 3.2, "mew": 0, "ls": ""}


def _panels(markers: list[Marker], *, headed: bool = False) -> tuple[Figure, list[Axes]]:
    figure, panels = grid(len(markers), 1.8, headed=headed)
    for panel, marker in zip(panels, markers, strict=True):
        entitle(panel, with_unit(short(marker.label, 25), marker.unit))
    return figure, panels


def _legend(figure: Figure, names: list[str]) -> None:
    looks = (_LOOKS[number % len(_LOOKS)] for number in range(len(names)))
    handles = [Line2D([], [], color=colour, marker=shape, **_DOT) for colour, shape in looks]
    labels = [short(name or "Unnamed") for name in names]
    figure.legend(handles, labels, loc="upper right", ncols=len(_LOOKS), handletextpad=0.1)


@embedded
def draw_start_end(contrast: Contrast) -> Figure:
    figure, panels = _panels(contrast.markers)
    for panel, marker in zip(panels, contrast.markers, strict=True):
        start, end = contrast.values[marker.column]
        pairs = np.array([(start[subject], end[subject]) for subject in start]).T
        panel.plot(pairs, color=RULE, lw=0.6)
        for place, (colour, shape) in enumerate(_LOOKS[:2]):
            panel.plot([place] * len(start), pairs[place], color=colour, marker=shape, **_DOT)
        panel.plot(np.median(pairs, axis=1), color=INK, lw=1.3)
        name_places(panel, list(contrast.names))
    return figure


@embedded
def draw_sides(contrasts: list[Contrast]) -> Figure:
    """Two sets of subjects side by side, for each of `contrasts`."""
    markers = contrasts[0].markers
    figure, panels = _panels(markers, headed=True)
    for panel, marker in zip(panels, markers, strict=True):
        for place, contrast in enumerate(contrasts):
            for side, values in enumerate(contrast.values[marker.column]):
                at = 2 * place + 0.15 + 0.7 * side
                box(panel, at, np.array(list(values.values())), *_LOOKS[side])
        names = [contrast.scope.partition(",")[0] for contrast in contrasts]
        panel.set_xticks(2 * np.arange(len(names)) + 0.5, names, color=INK)
        panel.set_xlim(-0.5, 2 * len(names) - 0.5)
    _legend(figure, list(contrasts[0].names))
    return figure


@embedded
def draw_changes(contrasts: list[Contrast], markers: list[Marker]) -> Figure:
    figure, panels = _panels(markers)
    for panel, marker in zip(panels, markers, strict=True):
        panel.axhline(0, color=RULE, lw=0.8)
        for place, contrast in enumerate(contrasts):
            before, during = contrast.values[marker.column]
            changes = [during[s] - before[s] for s in during if s in before]
            box(panel, place, np.array(changes), BLUE)
        name_places(panel, [contrast.scope for contrast in contrasts])
    return figure


@embedded
def draw_agreement(results: list[tuple[Pairing, Agreement]]) -> Figure:
    """For each pairing, the two markers against each other and its Bland-Altman plot."""
    figure, panels = grid(2 * len(results), 1.9)
    for number, (pairing, result) in enumerate(results):
        plain, plot = panels[2 * number : 2 * number + 2]
        plain.plot(pairing.y, pairing.x, color=BLUE, marker="o", **_DOT)
        entitle(plain, with_unit(pairing.surface.label, pairing.surface.unit))
        plain.set_xlabel(with_unit(pairing.invasive.label, pairing.invasive.unit))
        surface, invasive = pairing.scaled()
        plot.plot((surface + invasive) / 2, surface - invasive, color=BLUE, marker="o", **_DOT)
        plot.set_title("Bland–Altman", color=MUTED, fontweight="normal")
        plot.set(xlabel=f"Mean ({result.scale})", ylabel=f"Difference ({result.scale})")
        levels = ((result.bias, "-"), (result.lower_limit, "--"), (result.upper_limit, "--"))
        for level, dashes in levels:
            if level is not None:
                plot.axhline(level, color=INK, lw=0.7, ls=dashes)
    return figure


@embedded
def draw_fold_changes(changes: list[FoldChanges]) -> Figure:
    figure, panels = grid(len(changes), 1.9)
    for panel, each in zip(panels, changes, strict=True):
        panel.axhline(1, color=RULE, lw=0.8)
        panel.plot(each.length_s, each.fold, color=BLUE, marker="o", **_DOT)
        panel.set(xlabel="Length of VF (s)", ylabel="End ÷ start")
        entitle(panel, short(each.marker.label, 25))
    return figure


@embedded
def draw_models(models: Models) -> Figure:
    """The windows against each marker, with that marker's marginal response."""
    figure, panels = grid(len(models.markers), 2.3, across=len(models.markers), headed=True)
    phases = list(dict.fromkeys(state.phase for state in models.states))
    alone = {slope.marker: slope for slope in models.slopes() if slope.model == "alone"}
    for panel, marker in zip(panels, models.markers, strict=True):
        values = models.values(marker.column)
        if fit := models.alone.get(marker.column):
            line = np.linspace(values.min(), values.max())
            middle, slope = fit.marginal(line[:, None])[0], alone[marker.column]
            if slope.lower is not None and slope.upper is not None:
                # The model's own band would be as much too narrow as its p-value is too small.
                level = fit.marginal(values.mean(keepdims=True)[:, None])[1]
                limits = np.subtract((slope.lower, slope.upper), slope.slope)
                tilts = np.outer(limits, line - values.mean())
                below, above = np.hypot(np.sort(tilts, axis=0), level)
                panel.fill_between(
                    line, middle - below, middle + above, color=RULE, alpha=0.4, lw=0
                )
            panel.plot(line, middle, color=INK)
        for number, phase in enumerate(phases):
            colour, shape = _LOOKS[number % len(_LOOKS)]
            chosen = [state.phase == phase for state in models.states]
            panel.plot(
                values[chosen], models.windows_ms[chosen], color=colour, marker=shape, **_DOT
            )
        panel.set_xlabel(with_unit(marker.label, marker.unit))
    for panel in panels[1:]:
        panel.sharey(panels[0])
    panels[0].autoscale(axis="y")
    panels[0].set_ylabel("Vulnerability window (ms)")
    _legend(figure, phases)
    return figure
