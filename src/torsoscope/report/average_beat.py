"""A phase's average beat in every lead, with its marks and its QRST integral."""

import warnings
from dataclasses import dataclass
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure

from torsoscope.core.arrays import Floats, Mask
from torsoscope.core.montage import Electrode
from torsoscope.core.results import Beat, Marks, Segment, Wave, Window
from torsoscope.report import figures
from torsoscope.report.figures import BLUE, INK, MUTED, ORANGE
from torsoscope.report.torso_map import Torso, can_map, levels_for
from torsoscope.runs.excerpts import Excerpts

MARK_NAMES = {
    "qrs_on_s": "QRS onset", "t_on_s": "T onset", "t_peak_s": "T peak", "t_end_s": "T end",
}  # fmt: skip
# Only beats this near the first one chosen are read, which bounds the work.
_NEAR_S = 8.0
# Analysed again, a beat is found within this of its row.
_SAME_BEAT_S = 0.02


@dataclass
class AverageBeat:
    n_beats: int
    at_s: float
    electrodes: tuple[Electrode, ...]
    good: Mask
    # From the beats' fiducial points, as are the marks.
    t_ms: Floats
    mv: Floats
    # The tables' all-lead marks, and each lead's own T end: medians over the beats.
    marks_ms: dict[str, float]
    lead_ends_ms: Floats


def read_average(excerpts: Excerpts, rows: list[dict[str, Any]]) -> AverageBeat | None:
    """`rows` are of beats.csv, the most typical first."""
    at_s = rows[0]["t_s"]
    rows = [row for row in rows if abs(row["t_s"] - at_s) <= _NEAR_S]
    times_s = np.array([row["t_s"] for row in rows])
    electrodes: tuple[Electrode, ...] = ()
    beats: list[tuple[float, Wave | None, Marks | None]] = []
    bad: list[list[bool]] = []
    for result in excerpts.results(times_s.min(), times_s.max()):
        if isinstance(result, Segment):
            if result.t_s > at_s:
                break
            electrodes, beats, bad = result.leads.surface.electrodes, [], []
        elif isinstance(result, Window) and times_s.min() <= result.t_s <= times_s.max() + 0.5:
            bad.append([bool(why) for why in result.lead_reasons])
        elif isinstance(result, Beat) and abs(times_s - result.t_s).min() < _SAME_BEAT_S:
            beats += [(result.t_s, result.wave, result.marks)]
    waves = [(t_s, wave) for t_s, wave, _ in beats if wave is not None]
    good = ~np.any(bad or [[False] * len(electrodes)], axis=0)
    if not waves or not good.any():
        return None
    begin_s = np.median([wave.start_s - t_s for t_s, wave in waves])
    end_s = np.median([wave.start_s + (len(wave.mv) - 1) / wave.fs - t_s for t_s, wave in waves])
    offsets_s = np.arange(begin_s, end_s, 1 / waves[0][1].fs)
    with warnings.catch_warnings():  # a lead or a mark that no beat has stays NaN
        warnings.simplefilter("ignore", RuntimeWarning)
        mv = np.nanmean([_sampled(wave, t_s + offsets_s) for t_s, wave in waves], axis=0)
        ends_s = np.nanmedian([marks.t_end_s - t_s for t_s, _, marks in beats if marks], axis=0)
    marks_ms = {
        mark: 1000 * float(np.median(known))
        for mark in MARK_NAMES
        if (known := [row[mark] - row["t_s"] for row in rows if row[mark] is not None])
    }
    return AverageBeat(
        len(waves), at_s, electrodes, good, 1000 * offsets_s, mv, marks_ms, 1000 * ends_s
    )


def _sampled(wave: Wave, t_s: Floats) -> Floats:
    own_s = wave.start_s + np.arange(len(wave.mv)) / wave.fs
    return np.column_stack([np.interp(t_s, own_s, lead, np.nan, np.nan) for lead in wave.mv.T])


@figures.embedded
def draw_average(beat: AverageBeat) -> Figure:
    figure = Figure((figures.WIDTH, 2.0))
    mapped = can_map(beat.electrodes) and {"qrs_on_s", "t_end_s"} <= beat.marks_ms.keys()
    _leads(figure.add_axes((0.08, 0.2, 0.5 if mapped else 0.9, 0.66)), beat)
    if mapped:
        within = (beat.t_ms >= beat.marks_ms["qrs_on_s"]) & (beat.t_ms <= beat.marks_ms["t_end_s"])
        integral = np.asarray(np.trapezoid(beat.mv[within], beat.t_ms[within], axis=0))
        Torso(beat.electrodes).draw(
            figure.add_axes((0.62, 0.2, 0.32, 0.62)),
            "QRST integral (mV·ms)",
            integral,
            beat.good,
            levels_for(integral[beat.good], signed=True),
        )
    return figure


def _leads(panel: Axes, beat: AverageBeat) -> None:
    zero_ms = beat.marks_ms["qrs_on_s"]
    t_ms, mv = beat.t_ms - zero_ms, beat.mv[:, beat.good]
    few = mv.shape[1] <= 16
    lines = [np.column_stack((t_ms, lead)) for lead in mv.T]
    look: figures.Look = {"lw": 0.6, "alpha": 0.8} if few else {"lw": 0.3, "alpha": 0.35}
    panel.add_collection(LineCollection(lines, color=BLUE, rasterized=not few, **look))
    if mv.shape[1] > 1:
        panel.plot(t_ms, np.sqrt(np.square(mv).mean(axis=1)), color=INK, lw=1.1)
    ends_ms = beat.lead_ends_ms[beat.good] - zero_ms
    at_ends = [np.interp(end_ms, t_ms, lead) for end_ms, lead in zip(ends_ms, mv.T, strict=True)]
    panel.plot(ends_ms, at_ends, ".", color=ORANGE, ms=3.5 if few else 1.5, mew=0)
    for mark, at_ms in beat.marks_ms.items():
        panel.axvline(at_ms - zero_ms, color=MUTED, lw=0.6, ls=(0, (3, 2)))
        panel.text(
            at_ms - zero_ms, 1.01, f"{MARK_NAMES[mark]}\n{at_ms - zero_ms:.0f}", size=6.5,
            ha="center", va="bottom", transform=panel.get_xaxis_transform(),
        )  # fmt: skip
    panel.autoscale_view()
    panel.set(xlim=(t_ms[0], t_ms[-1]), xlabel="ms from QRS onset", ylabel="mV")
