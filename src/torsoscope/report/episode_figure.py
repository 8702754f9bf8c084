"""An episode's ECG above its marker trends, after Figure 2 of the VF paper."""

from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.ticker import LogLocator

from torsoscope.core.arrays import Floats
from torsoscope.core.marker import Marker
from torsoscope.engine.episodes.clean_windows import PORTION_S
from torsoscope.engine.episodes.tracker import NDI
from torsoscope.markers.catalogue import ECG12_PREFIX
from torsoscope.report import figures
from torsoscope.report.digest import EpisodeView
from torsoscope.report.figures import BLUE, INK, MUTED, ORANGE, PALE_ORANGE, PURPLE, RULE, WASH
from torsoscope.report.series import Series, broken
from torsoscope.runs.episode_ecg import AFTER_S, BEFORE_S
from torsoscope.runs.reader import Ecg

# Beyond this, single VF cycles merge in print, so only the ECG's two ends are drawn.
LONGEST_WHOLE_S = 45.0
END_PIECE_S = 14.0
# An episode and its table fit one printed page.
_TRENDS_HEIGHT, _LEAST_TREND_HEIGHT = 2.7, 0.55
_LEAD_HEIGHT, _LEAST_ECG_HEIGHT = 0.19, 0.9
_EVENT_LOOKS: dict[str, figures.Look] = {
    "stimulus": {"marker": "v", "color": MUTED, "ms": 4, "mew": 0},
    "shock": {"marker": "*", "color": ORANGE, "ms": 9, "mew": 0},
}
_CALIBRATIONS_MV = (0.01, 0.02, 0.05, 0.1, 0.2, 0.5, 1, 2, 5, 10, 20, 50)


class _LeadSet(NamedTuple):
    prefix: str
    label: str
    colour: str
    dashes: Any


# The map's lines are continuous and the 12-lead ECG's dotted, as in the paper.
_ALL = _LeadSet("", "All leads", BLUE, "-")
_ECG12 = _LeadSet(ECG12_PREFIX, "12-lead", PURPLE, (0, (1.2, 1)))


@figures.embedded
def draw_episode(episode: EpisodeView, ecg: Ecg | None, markers: list[Marker]) -> Figure:
    windows = episode.windows
    trended = [
        marker
        for marker in markers
        if not marker.column.startswith(ECG12_PREFIX)
        and (windows.has(marker.column) or (marker.featured and not marker.invasive))
    ]
    ecg_height = max(_LEAST_ECG_HEIGHT, _LEAD_HEIGHT * len(ecg.labels) if ecg else 0)
    heights = [max(_LEAST_TREND_HEIGHT, _TRENDS_HEIGHT / len(trended)) for _ in trended]
    figure, (top, *panels) = figures.stacked([ecg_height, *heights], top=0.5)
    span = (-BEFORE_S, episode.length_s + AFTER_S)
    for panel, marker in zip(panels, trended, strict=True):
        _trend(panel, marker, episode)
        _mark_course(panel, episode, span, filled=False)
    if panels:
        panels[-1].set_xlabel("Seconds from the onset of VF")

    if ecg is None:
        figures.say_empty(top, "This episode's ECG was not saved.")
        strips = {top: span}
    else:
        strips = {top: span} if episode.length_s <= LONGEST_WHOLE_S else _two_ends(top, span)
        _ecg(strips, ecg, episode)
    for strip, shown in strips.items():
        _mark_course(strip, episode, shown, filled=True)
        _name_course(strip, episode, shown)
    _legend(figure, windows, trended)
    return figure


def _two_ends(top: Axes, span: tuple[float, float]) -> dict[Axes, tuple[float, float]]:
    """Splits the ECG's panel, each half with a time axis of its own."""
    x, y, width, height = top.get_position().bounds
    room = 0.2 / top.figure.bbox.height * top.figure.dpi
    top.set_position((x, y + room, 0.48 * width, height - room))
    right = top.figure.add_axes((x + 0.52 * width, y + room, 0.48 * width, height - room))
    right.set_yticks([])
    top.tick_params(labelbottom=True)
    return {top: (span[0], span[0] + END_PIECE_S), right: (span[1] - END_PIECE_S, span[1])}


def _ecg(strips: dict[Axes, tuple[float, float]], ecg: Ecg, episode: EpisodeView) -> None:
    t_s, mv = ecg.t_s - episode.onset_s, ecg.mv.astype(np.float64)
    during = np.abs(mv[(t_s >= 0) & (t_s <= episode.length_s)])
    during = during[np.isfinite(during) & (during > 0)]
    # Failed shocks can fill a tenth of an episode, and must not set the scale.
    lane_mv = (
        2 * float(min(np.percentile(during, 99), 10 * np.median(during))) if during.size else 1
    )
    levels = -np.arange(len(ecg.labels), dtype=np.float64)
    # A shock would otherwise cross every lane.
    lanes = np.clip(mv / lane_mv, -1, 1) + levels
    for strip, (start_s, end_s) in strips.items():
        shown = (t_s >= start_s) & (t_s <= end_s)
        strip.plot(*broken(t_s[shown], lanes[shown]), color=INK, lw=0.35, rasterized=True)
        strip.set_ylim(levels[-1] - 1.05, 1.05)
        strip.spines["left"].set_visible(False)
    first, *_ = strips
    first.set_yticks(levels, [figures.short(label, 7) for label in ecg.labels], color=INK)
    first.tick_params(axis="y", length=0)
    _calibration(first, lane_mv, levels[-1])


def _calibration(strip: Axes, lane_mv: float, level: float) -> None:
    bar_mv = max((mv for mv in _CALIBRATIONS_MV if mv <= lane_mv), default=_CALIBRATIONS_MV[0])
    x = -0.56 * strip.figure.dpi / strip.bbox.width
    place, half = strip.get_yaxis_transform(), bar_mv / lane_mv / 2
    ends = [level - half, level + half]
    strip.plot([x, x], ends, color=INK, transform=place, clip_on=False, solid_capstyle="butt")
    strip.annotate(
        f"{bar_mv:g} mV", (x, level), (-2, 0), xycoords=place, textcoords="offset points",
        rotation=90, ha="right", va="center", annotation_clip=False,
    )  # fmt: skip


def _lead_sets(windows: Series, marker: Marker) -> list[_LeadSet]:
    """Those with values; only one where all leads are the 12, and so give the same."""
    present = [leads for leads in (_ALL, _ECG12) if windows.has(leads.prefix + marker.column)]
    values = [windows[leads.prefix + marker.column] for leads in present]
    same = len(values) == 2 and np.allclose(values[0], values[1], rtol=1e-3, equal_nan=True)
    return present[:1] if same else present


def _trend(panel: Axes, marker: Marker, episode: EpisodeView) -> None:
    windows, thresholds = episode.windows, episode.thresholds
    figures.label_trend(panel, marker)
    present = _lead_sets(windows, marker)
    if not present:
        needs = f" (it needs {marker.min_leads} leads)" if marker.min_leads > 1 else ""
        figures.say_empty(panel, f"Not measured{needs}")
        return
    if marker.column == NDI and np.nanmin(windows[present[0].prefix + NDI]) > 0:
        # It moves by an order of magnitude, with its threshold near the bottom.
        panel.set_yscale("log")
        panel.yaxis.set_major_locator(LogLocator(subs=(1, 3)))
        panel.yaxis.set_major_formatter("{x:g}")
        panel.minorticks_off()
    for prefix, _, colour, dashes in present:
        t_s, values = windows.line(prefix + marker.column)
        panel.plot(t_s - episode.onset_s, values, color=colour, ls=dashes, lw=0.9)
        if threshold := thresholds.get(prefix + marker.column):
            panel.axhline(threshold.threshold, color=INK, ls=dashes, lw=0.7)
    panel.margins(y=0.12)
    low, high = panel.set_ylim(panel.get_ylim())
    if threshold := thresholds.get(marker.column):
        edge = high if threshold.direction == "above" else low
        panel.fill_between(
            [0, episode.length_s], threshold.threshold, edge, color=PALE_ORANGE, lw=0, zorder=0
        )


def _portions(episode: EpisodeView) -> dict[str, Floats]:
    """Seconds from the onset."""
    span_s = np.array([0, PORTION_S]) - episode.onset_s
    return {name: span_s + begin_s for name, begin_s in episode.portions_s.items()}


def _mark_course(
    panel: Axes, episode: EpisodeView, span: tuple[float, float], filled: bool
) -> None:
    for begin_s, end_s in _portions(episode).values():
        if filled:
            panel.axvspan(begin_s, end_s, color=WASH, lw=0, zorder=0)
        else:
            for edge_s in (begin_s, end_s):
                panel.axvline(edge_s, color=RULE, lw=0.6, zorder=0.5)
    if (since_s := episode.row["disorganized_s"]) is not None:
        panel.axvline(since_s - episode.onset_s, color=ORANGE, lw=0.9, ls=(0, (4, 2)))
    panel.set_xlim(span)


def _name_course(strip: Axes, episode: EpisodeView, span: tuple[float, float]) -> None:
    """The portions, stimuli and shocks, above the ECG."""
    place = strip.get_xaxis_transform()
    for text, portion in _portions(episode).items():
        if span[0] <= portion.mean() <= span[1]:
            strip.annotate(
                text, (portion.mean(), 1), (0, 3), xycoords=place, textcoords="offset points",
                ha="center", va="bottom", fontweight="bold",
            )  # fmt: skip
    for event in episode.events:
        t_s = event.t_s - episode.onset_s
        if span[0] <= t_s <= span[1]:
            strip.plot(t_s, 1, transform=place, clip_on=False, **_EVENT_LOOKS[event.kind])


def _legend(figure: Figure, windows: Series, trended: list[Marker]) -> None:
    lines = [
        Line2D([], [], color=leads.colour, ls=leads.dashes, label=leads.label)
        for leads in (_ALL, _ECG12)
        if any(leads in _lead_sets(windows, marker) for marker in trended)
    ]
    handles = [
        *lines,
        Line2D([], [], color=INK, lw=0.7, label="Threshold"),
        Patch(facecolor=PALE_ORANGE, edgecolor=WASH, label="Disorganized side"),
        Line2D([], [], color=ORANGE, ls=(0, (4, 2)), label="Lasting disorganization"),
        *(Line2D([], [], ls="", label=k.capitalize(), **look) for k, look in _EVENT_LOOKS.items()),
    ]
    figure.legend(
        handles=handles, loc="upper right", ncols=len(handles), columnspacing=1.2,
        handlelength=1.6, handletextpad=0.5,
    )  # fmt: skip
