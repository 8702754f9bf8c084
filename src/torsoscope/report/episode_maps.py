"""An episode's torso maps, at its start and at its end."""

from collections import defaultdict
from dataclasses import dataclass

import numpy as np
from matplotlib.figure import Figure

from torsoscope.core.arrays import Floats, Mask
from torsoscope.core.marker import Marker
from torsoscope.core.median import finite_median
from torsoscope.core.montage import Electrode
from torsoscope.core.results import Segment, Trace, Window
from torsoscope.core.settings import HOP_S, WINDOW_S
from torsoscope.engine.episodes.clean_windows import PORTION_S
from torsoscope.report import figures
from torsoscope.report.digest import EpisodeView
from torsoscope.report.torso_map import Torso, can_map, levels_for
from torsoscope.report.wording import clock, with_unit
from torsoscope.runs.excerpts import Excerpts

_ACROSS = 3
# The first of these that have values per lead are mapped.
_PREFERRED = ("amplitude_mv", "dominant_frequency_hz", "cycle_length_ms")


@dataclass
class Portion:
    name: str
    electrodes: tuple[Electrode, ...]
    good: Mask
    # Moments spread over one cycle, and the potentials then: (moments, leads).
    t_s: Floats
    mv: Floats
    # By column: each lead's median over the portion's windows.
    markers: dict[str, Floats]


def read_portions(excerpts: Excerpts, episode: EpisodeView) -> list[Portion]:
    """An episode too short for "VF start" and "VF end" gives its two halves."""
    spans, half_s = episode.portions_s, min(PORTION_S, episode.length_s / 2)
    if len(spans) < 2:
        spans = {"First part": episode.onset_s, "Last part": episode.until_s - half_s}
    found = (_read(excerpts, name, begin_s, begin_s + half_s) for name, begin_s in spans.items())
    return [portion for portion in found if portion]


def _read(excerpts: Excerpts, name: str, start_s: float, end_s: float) -> Portion | None:
    electrodes: tuple[Electrode, ...] = ()
    traces, windows = [], []
    for result in excerpts.results(start_s, end_s):
        if isinstance(result, Segment):
            if result.t_s > start_s:
                break
            electrodes = result.leads.surface.electrodes
        elif isinstance(result, Trace) and start_s <= result.t_s < end_s - HOP_S:
            traces.append(result)
        elif isinstance(result, Window) and start_s + WINDOW_S <= result.t_s <= end_s:
            windows += [result] if result.rhythm != "artifact" else []
    if not (windows and traces and can_map(electrodes)):
        return None
    good = ~np.any([[bool(why) for why in window.lead_reasons] for window in windows], axis=0)
    t_s = np.concatenate([trace.t_s + np.arange(len(trace.surface)) / trace.fs for trace in traces])
    mv = np.concatenate([trace.surface for trace in traces]).astype(np.float64)
    per_lead: defaultdict[str, list[Floats]] = defaultdict(list)
    for window in windows:
        for column, values in window.measured.per_lead.items():
            per_lead[column] += [values] if len(values) == len(good) else []
    markers = {
        column: np.array([finite_median(lead) for lead in np.array(rows, np.float64).T.copy()])
        for column, rows in per_lead.items()
        if rows
    }
    rows = _one_cycle(t_s, mv[:, good], windows, excerpts.analysis.settings.cycle_limits_ms)
    return Portion(name, electrodes, good, t_s[rows], mv[rows], markers)


def _one_cycle(
    t_s: Floats, mv: Floats, windows: list[Window], limits_ms: tuple[float, float]
) -> list[int]:
    """From the strongest moment of the portion's middle third."""
    cycles_ms = [window.measured.values.get("cycle_length_ms", np.nan) for window in windows]
    cycle_ms = np.nan_to_num(finite_median(np.array(cycles_ms)), nan=sum(limits_ms) / 2)
    third = len(t_s) // 3
    first = third + int(np.square(mv[third : 2 * third + 1]).sum(axis=1).argmax())
    wanted_s = t_s[first] + np.arange(_ACROSS) * cycle_ms / 1000 / _ACROSS
    return np.searchsorted(t_s, wanted_s).clip(0, len(t_s) - 1).tolist()


@figures.embedded
def draw_portions(portions: list[Portion], markers: list[Marker]) -> Figure:
    by_column = {marker.column: marker for marker in markers if not marker.invasive}
    mapped = [
        by_column[column]
        for column in dict.fromkeys((*_PREFERRED, *by_column))
        if column in by_column and all(column in portion.markers for portion in portions)
    ][:_ACROSS]
    figure = Figure((figures.WIDTH, 2.5 * len(portions)))
    figure.subplots_adjust(0.045, 0.04, 0.935, 0.95, wspace=0.3, hspace=0.5)
    panels = figure.subplots(2 * len(portions), _ACROSS)
    for portion, moments, below in zip(portions, panels[::2], panels[1::2], strict=True):
        torso = Torso(portion.electrodes)
        levels = levels_for(portion.mv[:, portion.good], signed=True)
        for panel, t_s, mv in zip(moments, portion.t_s, portion.mv, strict=True):
            torso.draw(panel, f"Potential (mV) at {clock(t_s, 3)}", mv, portion.good, levels)
        for panel, marker in zip(below, mapped, strict=False):
            # One scale for start and end, so that they can be compared.
            both = np.concatenate([p.markers[marker.column][p.good] for p in portions])
            title = with_unit(marker.label, marker.unit)
            values = portion.markers[marker.column]
            torso.draw(panel, title, values, portion.good, levels_for(both, signed=False))
        for panel in below[len(mapped) :]:
            panel.set_visible(False)
        middle = (moments[0].get_position().y1 + below[0].get_position().y0) / 2
        figure.text(0.005, middle, portion.name, rotation=90, va="center", weight="bold", size=9)
    return figure
