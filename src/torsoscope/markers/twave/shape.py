"""Asymmetry and kurtosis of each lead's T wave, flipped upright and scaled to 0-1."""

import math
from collections import deque

import numpy as np

from torsoscope.core.arrays import Floats
from torsoscope.core.kernels import kernel
from torsoscope.core.marker import Marker, Measured
from torsoscope.core.median import finite_median
from torsoscope.markers.twave.bounds import meo_bounds_s
from torsoscope.markers.twave.context import Context, put_leads
from torsoscope.markers.twave.noise import UNHEARD
from torsoscope.markers.twave.papers import MEO_REPOLARIZATION, MEO_VULNERABILITY

MARKERS = (
    Marker(
        column="asy",
        label="Asy",
        unit="",
        meaning="T-wave area after the peak over the area before it; 1 is symmetric",
        paper=MEO_REPOLARIZATION,
        table="beat",
        decimals=2,
        per_lead=True,
        featured=2,
    ),
    Marker(
        column="kurt",
        label="Kurt",
        unit="",
        meaning="How peaked the T wave is; a Gaussian gives 3, a flat top less",
        paper=MEO_VULNERABILITY,
        table="beat",
        decimals=2,
        per_lead=True,
        featured=3,
    ),
    Marker(
        column="kurt_floor",
        label="Kurt floor",
        unit="",
        meaning="How far the noise between beats could have lowered Kurt",
        paper="",
        table="beat",
        decimals=2,
        floor_of="kurt",
    ),
)

# Trapezoids on each side of the peak; they begin and end on the marks, whatever the rate.
_STEPS = 48
_LEAST_NOISE_MV = 1e-6
# With the usual lead's T wave any lower against its noise, a marker is withheld.
LEAST_HEIGHT_IN_NOISES = {"asy": 3, "kurt": 12}
# Noise lifts a wave's foot off its lowest point, which takes Kurt towards a rectangle's. This many
# noises of height would halve the distance: the most that motion did to a real wave.
_RECTANGLE_KURT, _HALVING_NOISES = 1.8, 3.3
# One silence is a poor sample of steady noise, so a beat is judged with those before it,
# unless it is this much worse itself.
_JUDGED_BEATS, _BURST = 5, 2


class _Heights(deque[float]):
    """The run's latest T waves, in noises."""

    def __init__(self) -> None:
        super().__init__(maxlen=_JUDGED_BEATS)


def compute(context: Context) -> Measured:
    beat = context.beat
    marks_s = np.array([beat.marks.t_on_s, beat.marks.t_peak_s, beat.marks.t_end_s])
    if beat.as_papers:
        marks_s[0] = beat.shared(meo_bounds_s)[0]
    marks = (marks_s - beat.wave.start_s) * beat.wave.fs
    *shapes, peaks_mv = _shapes(beat.smoothed, marks, np.asarray(beat.polarity, dtype=np.float64))
    height = _height_in_noises(context, peaks_mv)
    measured = Measured()
    for (column, least), values in zip(LEAST_HEIGHT_IN_NOISES.items(), shapes, strict=True):
        if height < least:
            measured.reasons[column] = f"the T wave is under {least} times the noise"
        else:
            put_leads(measured, column, values)
    floor = (measured.values.get("kurt", math.nan) - _RECTANGLE_KURT) * _HALVING_NOISES / height
    measured.put("kurt_floor", abs(floor), measured.reasons.get("kurt", UNHEARD))
    return measured


def _height_in_noises(context: Context, peaks_mv: Floats) -> float:
    """One for the whole beat: dropping only the low leads would move the median too."""
    if (noise := context.beat.noise) is None:
        return math.nan
    own = finite_median(peaks_mv / np.maximum(noise.rms_mv, _LEAST_NOISE_MV))
    if not (context.in_run and own > 0):
        return own
    heights = context.kept(_Heights)
    heights.append(own)
    return min(sorted(heights)[len(heights) // 2], _BURST * own)


@kernel
def _shapes(mv: Floats, marks: Floats, polarity: Floats) -> tuple[Floats, Floats, Floats]:
    """Each lead's Asy, Kurt and height; `marks` holds rows of onsets, peaks and ends (samples)."""
    last, n_leads = mv.shape[0] - 1, mv.shape[1]
    asy, kurt, peaks_mv = np.zeros(n_leads), np.zeros(n_leads), np.zeros(n_leads)
    times, heights = np.zeros(2 * _STEPS + 1), np.zeros(2 * _STEPS + 1)
    for lead in range(n_leads):
        onset, peak, end = marks[0, lead], marks[1, lead], marks[2, lead]
        asy[lead] = kurt[lead] = peaks_mv[lead] = math.nan
        if not -1 < onset < peak < end < last + 1:
            continue
        rise, fall = (peak - onset) / _STEPS, (end - peak) / _STEPS
        lowest = math.inf
        for k in range(len(times)):
            times[k] = (k - _STEPS) * (rise if k < _STEPS else fall)
            i = min(int(peak + times[k]), last - 1)
            between = (peak + times[k] - i) * (mv[i + 1, lead] - mv[i, lead])
            heights[k] = polarity[lead] * (mv[i, lead] + between)
            lowest = min(lowest, heights[k])
        peaks_mv[lead] = abs(heights[_STEPS])
        before = after = m1 = m2 = m3 = m4 = 0.0
        for k in range(len(times)):
            # The range that would scale the wave to 1 cancels in both ratios.
            half = (heights[k] - lowest) / 2
            early = half * rise * (int(0 < k <= _STEPS) + int(k < _STEPS))
            late = half * fall * (int(_STEPS <= k < 2 * _STEPS) + int(k > _STEPS))
            before += early
            after += late
            moment, t = (early + late) * times[k], times[k]
            m1, m2, m3, m4 = (
                m1 + moment,
                m2 + moment * t,
                m3 + moment * t * t,
                m4 + moment * t * t * t,
            )
        if before > 0 and after > 0:
            area = before + after
            mean, m2, m3, m4 = m1 / area, m2 / area, m3 / area, m4 / area
            square = mean * mean
            variance = m2 - square
            asy[lead] = after / before
            fourth = m4 - 4 * mean * m3 + 6 * square * m2 - 3 * square * square
            kurt[lead] = fourth / (variance * variance)
    return asy, kurt, peaks_mv
