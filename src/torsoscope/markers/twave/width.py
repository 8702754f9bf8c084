"""Onset, peak, end, width, amplitude and area of the T wave on the sum of absolute leads."""

import math

import numpy as np

from torsoscope.core.marker import Marker, Measured
from torsoscope.markers.twave.context import Context
from torsoscope.markers.twave.numerics import select, vertex
from torsoscope.markers.twave.papers import ARINI
from torsoscope.markers.twave.slope_marks import slope_marks
from torsoscope.markers.twave.twave import UnmeasurableError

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
            meaning=f"From the QRS onset to the T wave's {mark} on the sum of absolute leads",
            paper=ARINI,
            table="beat",
            decimals=0,
        )
        for mark in _MARKS
    ),
)


def compute(context: Context) -> Measured:
    beat = context.beat
    total_mv = np.abs(select(beat.smoothed, beat.good)).sum(axis=1)
    onset, peak, end = slope_marks(total_mv, beat.t_samples.start, beat.t_samples.stop)
    if peak < 0:
        raise UnmeasurableError("the summed leads have no T peak")
    sample_ms = 1000 / beat.wave.fs
    measured = Measured()
    reason = "the summed T wave does not level off"
    measured.put("t_width_ms", (end - onset) * sample_ms, reason)
    measured.put("t_amplitude_mv", total_mv[peak] * beat.all_over_good)
    # Each sample stands for half a step on either side.
    edges = np.minimum(np.maximum(np.arange(len(total_mv) + 1) - 0.5, onset), end)
    area = float(total_mv @ (edges[1:] - edges[:-1]))
    measured.put("t_area_mv_ms", area * sample_ms * beat.all_over_good, reason)
    origin = math.nan if beat.qrs_on_s is None else beat.position(beat.qrs_on_s)
    reason = "no QRS onset" if beat.qrs_on_s is None else reason
    for mark, position in zip(_MARKS, (onset, vertex(total_mv, peak), end), strict=True):
        measured.put(f"t_sum_{mark}_ms", (position - origin) * sample_ms, reason)
    return measured
