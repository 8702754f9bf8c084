"""Figures of a whole run: its course, its T-wave trends and its S1-S2 scans."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from torsoscope.report import figures
from torsoscope.report.digest import Digest
from torsoscope.report.events import gap_length_s
from torsoscope.report.figures import BLUE, INK, MUTED, ORANGE, PURPLE, RULE, WASH, Look
from torsoscope.runs.vulnerability import Scan

_VF_LOOK: Look = {"color": ORANGE, "alpha": 0.3, "lw": 0.5}
_VT_LOOK: Look = {"color": PURPLE, "alpha": 0.25, "lw": 0.5}
_GAP_LOOK: Look = {"facecolor": "white", "edgecolor": MUTED, "hatch": "////", "lw": 0.5}
# About this many characters fit across a panel.
_CHARACTERS_ACROSS = 105
# One wild beat must not flatten a trend: the axis spans these percentiles, and half as much again.
_TREND_PERCENTILES = (1, 99)
# More dots make a smaller file as a bitmap; fewer are drawn sooner without one.
_MOST_VECTOR_BEATS = 300
_OUTCOMES: dict[str, tuple[str, Look]] = {
    "no_capture": ("No capture", {"marker": "o", "color": MUTED, "mfc": "white"}),
    "capture": ("Capture", {"marker": "o", "color": BLUE}),
    "repetitive": ("Repetitive", {"marker": "D", "color": BLUE, "mfc": "white"}),
    "nonsustained_vt": ("Non-sustained VT", {"marker": "s", "color": PURPLE, "mfc": "white"}),
    "sustained_vt": ("Sustained VT", {"marker": "s", "color": PURPLE}),
    "vf": ("VF", {"marker": "^", "color": ORANGE}),
    "left out": ("Left out", {"marker": "x", "color": MUTED}),
}


@figures.embedded
def draw_course(digest: Digest) -> Figure:
    figure, panels = figures.stacked([0.7, 0.45], top=0.45)
    rate, leads = panels
    rate.set_ylabel("Heart rate\n(/min)")
    if digest.course.has("heart_rate_bpm"):
        rate.plot(*digest.course.line("heart_rate_bpm"), color=BLUE)
        rate.set_ylim(0, 1.15 * np.nanmax(digest.course["heart_rate_bpm"]))
    else:
        figures.say_empty(rate, "No heart rate")
    most = max((len(segment["leads"]) for segment in digest.segments), default=1)
    leads.plot(*digest.course.line("n_leads"), color=BLUE, drawstyle="steps-pre")
    leads.set(ylabel="Leads\nin use", ylim=(0, 1.15 * most), yticks=[0, most])
    _over_the_run(figure, panels, digest, [])
    return figure


@figures.embedded
def draw_beats(digest: Digest) -> Figure:
    beats = digest.beats
    figure, panels = figures.stacked([0.62] * len(digest.trended), top=0.45)
    t_s, normal = beats["t_s"], beats["normal"] == 1
    many = len(beats) > _MOST_VECTOR_BEATS
    dots: Look = {"marker": "o", "ls": "", "mew": 0, "ms": 1.4 if many else 2.4}
    for panel, marker in zip(panels, digest.trended, strict=True):
        values = beats[marker.column]
        panel.plot(t_s[~normal], values[~normal], color=RULE, rasterized=many, **dots)
        panel.plot(t_s[normal], values[normal], color=BLUE, rasterized=many, **dots)
        low, high = np.nanpercentile(values, _TREND_PERCENTILES)
        margin = max((high - low) / 4, 10.0**-marker.decimals)
        panel.set_ylim(low - margin, high + margin)
        figures.label_trend(panel, marker)
        for phase in digest.phases:
            if (median := phase.get(marker.column)) is not None:
                panel.plot([phase["start_s"], phase["end_s"]], [median] * 2, color=INK, lw=0.7)
    dots["ms"] = 3.5
    handles = [
        Line2D([], [], color=BLUE, label="Normal beat", **dots),
        Line2D([], [], color=RULE, label="Other beat", **dots),
        Line2D([], [], color=INK, lw=0.7, label="Phase median"),
    ]
    _over_the_run(figure, panels, digest, handles)
    return figure


def _over_the_run(
    figure: Figure, panels: list[Axes], digest: Digest, handles: Sequence[Line2D | Patch]
) -> None:
    """The time axis, with phases, episodes and gaps."""
    figures.share_clock(panels, digest.start_s, digest.end_s)
    episodes = [(episode.onset_s, episode.length_s) for episode in digest.episodes]
    gaps = [(gap.t_s, gap_length_s(gap)) for gap in digest.log.of("gap")]
    vts = [(t["onset_s"], (t["end_s"] or digest.end_s) - t["onset_s"]) for t in digest.tachycardias]
    for label, spans, look in (
        ("VF", episodes, _VF_LOOK),
        ("Sustained VT", vts, _VT_LOOK),
        ("Gap", gaps, _GAP_LOOK),
    ):
        if spans:
            handles = [*handles, Patch(label=label, **look)]
            for panel in panels:
                panel.broken_barh(spans, (0, 1), transform=panel.get_xaxis_transform(), **look)
    named = [phase for phase in digest.phases if phase["phase"]]
    for panel in panels:
        starts_s = [phase["start_s"] for phase in named]
        panel.vlines(starts_s, 0, 1, transform=panel.get_xaxis_transform(), color=MUTED, lw=0.5)
    for phase in named:
        share = (phase["end_s"] - phase["start_s"]) / max(1.0, digest.end_s - digest.start_s)
        if (room := int(share * _CHARACTERS_ACROSS)) > 2:
            panels[0].text(
                phase["start_s"], 1.04, figures.short(phase["phase"], room), fontweight="bold",
                transform=panels[0].get_xaxis_transform(), va="bottom",
            )  # fmt: skip
    if handles:
        figure.legend(handles=handles, loc="upper right", ncols=len(handles))


@figures.embedded
def draw_scans(scans: list[Scan]) -> Figure:
    """A strip of coupling intervals for each scan."""
    figure, (panel,) = figures.stacked([0.1 + 0.22 * len(scans)], top=0.3, left=1.9)
    seen = set()
    for row, scan in enumerate(scans):
        panel.axhline(row, color=WASH, lw=1, zorder=0)
        if scan.shortest_ms is not None and scan.window_ms:
            # Each interval stands for half a step on either side.
            panel.barh(row, scan.window_ms, 0.6, scan.shortest_ms - scan.step_ms / 2, **_VF_LOOK)
        intervals: dict[str, list[float]] = {kind: [] for kind in _OUTCOMES}
        for attempt in scan.attempts:
            left_out = attempt.extras_ms or attempt.outcome == "unknown"
            intervals["left out" if left_out else attempt.outcome].append(attempt.s1s2_ms)
        for kind, at_ms in intervals.items():
            if at_ms:
                seen.add(kind)
                panel.plot(at_ms, [row] * len(at_ms), ls="", ms=4.5, mew=0.8, **_OUTCOMES[kind][1])
    names = (" · ".join(figures.short(t, 16) for t in (s.phase, s.site) if t) for s in scans)
    panel.set_yticks(range(len(scans)), [name or "Unnamed" for name in names], color=INK)
    panel.use_sticky_edges = False
    panel.set(ylim=(len(scans) - 0.4, -0.6), xlabel="S1–S2 interval (ms)")
    panel.tick_params(axis="y", length=0)
    panel.spines["left"].set_visible(False)
    handles = [
        Line2D([], [], ls="", ms=4.5, mew=0.8, label=label, **look)
        for kind, (label, look) in _OUTCOMES.items()
        if kind in seen
    ]
    figure.legend(handles=handles, loc="upper right", ncols=len(handles))
    return figure
