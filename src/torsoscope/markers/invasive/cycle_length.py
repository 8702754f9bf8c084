"""Intracardiac cycle length: the time between local activations during VF.

The paper read it from a right-ventricular catheter. Here it is found on every channel, between
the same limits as the surface cycle length, and the median is taken.
"""

import numpy as np

from torsoscope.core.arrays import Floats, Mask
from torsoscope.core.kernels import kernel
from torsoscope.core.marker import Marker
from torsoscope.core.results import Wave
from torsoscope.core.settings import WINDOW_S
from torsoscope.markers.invasive.slopes import Smoothing, slopes
from torsoscope.markers.vf.window import PAPER

COLUMN = "intracardiac_cycle_length_ms"
MARKERS = (
    Marker(
        column=COLUMN,
        label="Intracardiac cycle length",
        unit="ms",
        meaning="Time between activations on the sock or catheter; median over electrodes",
        paper=PAPER,
        table="window",
        decimals=0,
        per_lead=True,
        invasive=True,
        featured=5,
    ),
)

# Short enough to keep a bipolar deflection, long enough to quieten a slow unipolar one.
DEFLECTION = Smoothing(span_s=0.005, mean_s=0.004, step_s=0.002)
# An activation is at least this steep, as a share of the channel's steepest...
ACTIVATION_SHARE = 0.3
# ...and the steepest within this share of the shortest cycle.
REFRACTORY_SHARE = 0.7
# Noise and mains are that steep too often: a unipolar channel gets so at most this many times a
# cycle, and a bipolar one, whose deflections may be split, for at most this share of the time.
MOST_DOWNSTROKES = 2.5
MOST_BUSY_SHARE = 0.15
# The deflections of one beat make no cycle length: cycles must be this many, fill this share of
# the window, and differ by less than this factor, on this share of the usable channels.
LEAST_CYCLES = 2
COVERED_SHARE = 0.65
UNEVENNESS = 1.5
LEAST_CHANNELS_SHARE = 0.2


def cycle_lengths_ms(egm: Wave, bipolar: Mask, limits_ms: tuple[float, float]) -> Floats:
    """Per channel, the mean of the cycles that end in the last `WINDOW_S` of the signal."""
    slope = slopes(egm, DEFLECTION)
    shortest, longest = (ms * slope.fs / 1000 for ms in limits_ms)
    first = len(slope.mv) - WINDOW_S * slope.fs
    return _mean_cycles(slope.mv, bipolar, first, shortest, longest) * 1000 / slope.fs


@kernel
def _mean_cycles(
    slope: Floats, bipolar: Mask, first: float, shortest: float, longest: float
) -> Floats:
    n_rows, n_leads = slope.shape
    means, steep = np.full(n_leads, np.nan), np.zeros(n_rows)
    reach = round(REFRACTORY_SHARE * shortest)
    for lead in range(n_leads):
        steepest = 0.0
        for i in range(n_rows):
            steep[i] = abs(slope[i, lead]) if bipolar[lead] else -slope[i, lead]
            steepest = max(steepest, steep[i])
        level, busy, strokes = ACTIVATION_SHARE * steepest, 0, 0
        for i in range(1, n_rows):
            busy += steep[i] > level
            strokes += steep[i - 1] <= level < steep[i]
        previous, total, count = np.nan, 0.0, 0
        least, most = np.inf, 0.0
        # The newest rows wait: a steeper deflection may follow them.
        for i in range(1, n_rows - reach // 2):
            at = steep[i]
            if at <= level or not steep[i - 1] < at >= steep[i + 1]:
                continue
            rival = max(0, i - reach)
            while rival < min(n_rows, i + reach + 1) and steep[rival] <= at:
                rival += 1
            if rival < min(n_rows, i + reach + 1):
                continue
            row = i + 0.5 * (steep[i - 1] - steep[i + 1]) / (steep[i - 1] - 2 * at + steep[i + 1])
            if row >= first and shortest <= row - previous <= longest:
                least, most = min(least, row - previous), max(most, row - previous)
                total, count = total + row - previous, count + 1
            previous = row
        unbroken = total > COVERED_SHARE * (n_rows - first) and count >= LEAST_CYCLES
        if bipolar[lead]:
            calm = busy < MOST_BUSY_SHARE * n_rows
        else:
            calm = strokes * total < MOST_DOWNSTROKES * count * n_rows
        if unbroken and calm and most < UNEVENNESS * least:
            means[lead] = total / count
    return means
