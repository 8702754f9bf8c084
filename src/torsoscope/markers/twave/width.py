"""Width, amplitude and area of the T wave on the sum of absolute leads.

The paper's marks lie where the slope has "fallen by a factor K". We read that as falling *by* K,
to 80 % of the steepest rise and 20 % of the steepest fall: only then do its T ends agree with the
ones that its authors set with a cursor.
"""

import math

import numpy as np

from torsoscope.core.arrays import Floats
from torsoscope.core.kernels import kernel
from torsoscope.core.marker import Marker, Measured
from torsoscope.markers.twave.context import Context
from torsoscope.markers.twave.numerics import select
from torsoscope.markers.twave.papers import ARINI
from torsoscope.markers.twave.twave import UnmeasurableError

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
)

ONSET_K = 0.2
END_K = 0.8


def compute(context: Context) -> Measured:
    beat = context.beat
    total_mv = np.abs(select(beat.smoothed, beat.good)).sum(axis=1)
    width, height, area = _measure(total_mv, beat.t_samples.start, beat.t_samples.stop)
    if math.isnan(height):
        raise UnmeasurableError("the summed leads have no T peak")
    sample_ms = 1000 / beat.wave.fs
    measured = Measured()
    reason = "the summed T wave does not level off"
    measured.put("t_width_ms", width * sample_ms, reason)
    measured.put("t_amplitude_mv", height * beat.all_over_good)
    measured.put("t_area_mv_ms", area * sample_ms * beat.all_over_good, reason)
    return measured


@kernel
def _measure(total: Floats, start: int, stop: int) -> tuple[float, float, float]:
    """Width, height and area, in samples, of the wave that peaks between `start` and `stop`."""
    last = len(total) - 1
    start, stop = max(start, 1), min(stop, last)
    slope = np.zeros(last + 1)
    for i in range(1, last):
        slope[i] = (total[i + 1] - total[i - 1]) / 2
    peak = -1
    for i in range(start, stop):
        if total[i - 1] < total[i] >= total[i + 1] and (peak < 0 or total[i] > total[peak]):
            peak = i
    if peak < 0:
        return math.nan, math.nan, math.nan
    up = down = peak
    for i in range(start, stop):
        if i < peak and slope[i] > slope[up]:
            up = i
        if i > peak and slope[i] < slope[down]:
            down = i
    rising, falling = (1 - ONSET_K) * slope[up], (1 - END_K) * slope[down]
    while up > 0 and slope[up] >= rising:
        up -= 1
    while down < last and slope[down] <= falling:
        down += 1
    if up == 0 or down == last or rising <= 0 or falling >= 0:
        return math.nan, total[peak], math.nan
    onset = up + (rising - slope[up]) / (slope[up + 1] - slope[up])
    end = down - (slope[down] - falling) / (slope[down] - slope[down - 1])
    area = 0.0
    for i in range(up, down + 1):
        area += total[i] * max(min(i + 0.5, end) - max(i - 0.5, onset), 0.0)
    return end - onset, total[peak], area
