"""Where the ventricles are silent, and the noise that is heard there.

What like beats share in that stretch (a U wave, a P wave) is the heart's; how they differ is
noise, of any colour. It is heard on the beat as the markers get it, so it holds whatever the
baseline correction has left of wander and motion.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from torsoscope.core.arrays import Floats, Mask
from torsoscope.core.kernels import kernel
from torsoscope.markers.twave.numerics import interpolate
from torsoscope.markers.twave.twave import Noise, TWave

# All as shares of QT, so that they hold for any species.
# After the T end and before the QRS onset, some leads are still or already active.
_AFTER_T, _BEFORE_QRS = 0.05, 0.08
# The P wave begins up to this long before the next QRS, and moves with it.
_PR = 0.55
_GOOD_LENGTH, _LEAST_LENGTH = 0.22, 0.08
# In any less, slow noise bends no more than white noise does after the 40 Hz low-pass.
TELLING_S = 0.09
N_SAMPLES = 16
# A beat is compared with the median of up to three: one burst then spoils only its own beat.
COMPARED_BEATS = 3
# The variance of a value less the median of one, two and three others.
_VARIANCE_FACTORS = (2.0, 1.5, 1.45)


class Timing(NamedTuple):
    """Of a beat, from its QRS fiducial, in seconds."""

    first_s: float
    qrs_on_s: float
    t_end_s: float
    last_s: float
    rr_s: float

    @classmethod
    def of(cls, beat: TWave) -> "Timing":
        first_s = beat.wave.start_s - beat.t_s
        return cls(
            first_s,
            first_s if beat.qrs_on_s is None else beat.qrs_on_s - beat.t_s,
            beat.t_end_s - beat.t_s,
            first_s + (len(beat.wave.mv) - 1) / beat.wave.fs,
            (beat.rr_ms or np.inf) / 1000,
        )

    def silence_s(self, least_s: float = 0.0) -> tuple[float, float] | None:
        """The TP segment; in a quick heart the stretch before the QRS, where the P wave holds
        still; or else all that follows the T wave. None if the heart never rests that long."""
        qt_s = self.t_end_s - self.qrs_on_s
        rest_s = self.t_end_s + _AFTER_T * qt_s
        tp = rest_s, self.last_s - _PR * qt_s
        before = max(self.first_s, rest_s - self.rr_s), self.qrs_on_s - _BEFORE_QRS * qt_s
        after, good_s = (rest_s, self.last_s), _GOOD_LENGTH * qt_s
        for length_s, stretches in (
            (max(good_s, TELLING_S), (tp, before)),
            (good_s, (tp, before, after)),
            (_LEAST_LENGTH * qt_s, (tp, before, after)),
        ):
            for start_s, stop_s in stretches:
                if stop_s - start_s >= max(length_s, least_s):
                    return start_s, stop_s
        return None


def heard_noise(beat: TWave, earlier: Sequence[TWave]) -> Noise | None:
    """`earlier` are the like beats just before it, up to COMPARED_BEATS."""
    if not earlier:
        return None
    beats = (beat, *earlier)
    timings = [each.shared(Timing.of) for each in beats]
    shared = timings[0]._replace(
        first_s=max([each.first_s for each in timings]),
        last_s=min([each.last_s for each in timings]),
    )
    known = beat.good
    for each in earlier:
        known = known & each.good
    if (silence_s := shared.silence_s()) is None or not np.count_nonzero(known):
        return None
    start_s, fs = silence_s[0], (N_SAMPLES - 1) / (silence_s[1] - silence_s[0])
    # Always four, for the kernel; the median of the last three is then that of `earlier`.
    four = (beat, earlier[0], earlier[len(earlier) // 2], earlier[-1])
    places = np.array([(each.position(each.t_s + start_s), each.wave.fs / fs) for each in four])
    how = places, known, len(earlier) == 2, _VARIANCE_FACTORS[len(earlier) - 1] ** -0.5
    own, a, b, c = four
    mv, rms_mv = _less_the_others((own.wave.mv, a.wave.mv, b.wave.mv, c.wave.mv), *how)
    smoothed, _ = _less_the_others((own.smoothed, a.smoothed, b.smoothed, c.smoothed), *how)
    return Noise(beat.t_s, fs, mv, smoothed, rms_mv)


@kernel
def _less_the_others(
    signals: tuple[Floats, ...], places: Floats, known: Mask, only_two: bool, scale: float
) -> tuple[Floats, Floats]:
    """The first signal less the median of the three others, and its RMS.

    Each is read from its own place: a first sample and a step.
    """
    mv = interpolate(signals[0], places[0, 0], places[0, 1], N_SAMPLES)
    first = interpolate(signals[1], places[1, 0], places[1, 1], N_SAMPLES)
    second = interpolate(signals[2], places[2, 0], places[2, 1], N_SAMPLES)
    third = interpolate(signals[3], places[3, 0], places[3, 1], N_SAMPLES)
    rms_mv = np.zeros(len(known))
    for i in range(N_SAMPLES):
        for lead in range(len(known)):
            a, b, c = first[i, lead], second[i, lead], third[i, lead]
            middle = (a + c) / 2 if only_two else max(min(a, b), min(max(a, b), c))
            mv[i, lead] = scale * (mv[i, lead] - middle) if known[lead] else 0.0
            rms_mv[lead] += mv[i, lead] * mv[i, lead]
    for lead in range(len(known)):
        rms_mv[lead] = math.sqrt(rms_mv[lead] / N_SAMPLES) if known[lead] else math.nan
    return mv, rms_mv
