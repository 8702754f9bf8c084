"""Onset, peak, end, width, amplitude and area of the T wave on the sum of absolute leads."""

import math

import numpy as np

from torsoscope.core.arrays import Floats, Mask
from torsoscope.core.kernels import inlined, kernel
from torsoscope.core.marker import Marker, Measured
from torsoscope.markers.twave.context import Context
from torsoscope.markers.twave.numerics import vertex
from torsoscope.markers.twave.papers import ARINI
from torsoscope.markers.twave.slope_marks import slope_marks
from torsoscope.markers.twave.twave import TWave, UnmeasurableError

_MARKS = ("onset", "peak", "end")

MARKERS = (
    Marker(
        column="t_width_ms",
        label="T width",
        unit="ms",
        meaning="Width of the T wave of all leads together; widens as repolarization disperses",
        paper=ARINI,
        table="beat",
        decimals=0,
        featured=4,
    ),
    Marker(
        column="t_amplitude_mv",
        label="T amplitude",
        unit="mV",
        meaning="Height of the T wave on the sum of absolute leads",
        paper=ARINI,
        table="beat",
        decimals=2,
    ),
    Marker(
        column="t_area_mv_ms",
        label="T area",
        unit="mV·ms",
        meaning="Area of the T wave on the sum of absolute leads",
        paper=ARINI,
        table="beat",
        decimals=0,
    ),
    *(
        Marker(
            column=f"t_sum_{mark}_ms",
            label=f"Summed T {mark}",
            unit="ms",
            meaning=f"From the QRS upstroke to the T wave's {mark} on the sum of absolute leads",
            paper=ARINI,
            table="beat",
            decimals=0,
        )
        for mark in _MARKS
    ),
)


def compute(context: Context) -> Measured:
    beat, t = context.beat, context.beat.t_samples
    onset, peak, end, height_mv, area = _summed_t_wave(beat.smoothed, beat.good, t.start, t.stop)
    if math.isnan(peak):
        raise UnmeasurableError("the summed leads have no T peak")
    sample_ms = 1000 / beat.wave.fs
    measured = Measured()
    reason = "the summed T wave does not level off"
    measured.put("t_width_ms", (end - onset) * sample_ms, reason)
    scale = beat.all_over_good
    measured.put("t_amplitude_mv", height_mv * scale)
    measured.put("t_area_mv_ms", area * sample_ms * scale, reason)
    origin = _upstroke(beat)
    reason = "no QRS upstroke" if math.isnan(origin) else reason
    for mark, position in zip(_MARKS, (onset, peak, end), strict=True):
        measured.put(f"t_sum_{mark}_ms", (position - origin) * sample_ms, reason)
    return measured


def _upstroke(beat: TWave) -> float:
    """The paper's reference point: the sum's steepest rise to its QRS peak, in samples."""
    if beat.qrs_on_s is None or beat.qrs_end_s is None:
        return math.nan
    start = max(int(beat.position(beat.qrs_on_s)), 0)
    stop = max(int(beat.position(beat.qrs_end_s)), start) + 1
    return start + _steepest_rise(beat.wave.mv[start:stop], beat.good)


@kernel
def _summed_t_wave(
    mv: Floats, good: Mask, start: int, stop: int
) -> tuple[float, float, float, float, float]:
    """Onset, peak and end in samples, height and area, of the wave that peaks in those samples."""
    total_mv = _summed(mv, good, np.zeros(len(good)))
    onset, peak, end = slope_marks(total_mv, start, stop)
    area = 0.0 if end > onset else math.nan
    for i in range(len(total_mv)):  # each sample stands for half a step on either side
        area += total_mv[i] * max(min(i + 0.5, end) - max(i - 0.5, onset), 0.0)
    return onset, vertex(total_mv, peak) if peak >= 0 else math.nan, end, total_mv[peak], area


@kernel
def _steepest_rise(mv: Floats, good: Mask) -> float:
    if len(mv) < 2:
        return math.nan
    # From the onset's level: a premature complex begins on the T wave before it.
    total_mv, rises = _summed(mv, good, mv[0]), np.empty(len(mv) - 1)
    peak = steepest = 0
    for i in range(len(rises)):
        rises[i] = total_mv[i + 1] - total_mv[i]
        peak = i + 1 if total_mv[i + 1] > total_mv[peak] else peak
    for i in range(peak):
        steepest = i if rises[i] > rises[steepest] else steepest
    return 0.5 + vertex(rises, steepest) if peak else math.nan


@inlined
def _summed(mv: Floats, good: Mask, level: Floats) -> Floats:
    total_mv = np.empty(len(mv))
    for i in range(len(mv)):
        total = 0.0
        for lead in range(len(good)):
            total += abs(mv[i, lead] - level[lead]) if good[lead] else 0.0
        total_mv[i] = total
    return total_mv
