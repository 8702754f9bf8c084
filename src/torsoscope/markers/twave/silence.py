"""Where the ventricles are silent, and the noise that is heard there.

What like beats share in that stretch (a U wave, a P wave) is the heart's; how they differ is
noise, of any colour. It is heard on the beat as the markers get it, so it holds whatever the
baseline correction has left of wander and motion.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from torsoscope.core.arrays import Floats
from torsoscope.markers.twave.twave import Noise, TWave

# All as shares of QT, so that they hold for any species.
# After the T end and before the QRS onset, some leads are still or already active.
_AFTER_T, _BEFORE_QRS = 0.05, 0.08
# The P wave begins up to this long before the next QRS, and moves with it.
_PR = 0.55
_GOOD_LENGTH, _LEAST_LENGTH = 0.22, 0.08
N_SAMPLES = 12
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

    def silence_s(self) -> tuple[float, float] | None:
        """The TP segment; in a quick heart the stretch before the QRS, where the P wave holds
        still; or else all that follows the T wave. None if the heart never rests."""
        qt_s = self.t_end_s - self.qrs_on_s
        rest_s = self.t_end_s + _AFTER_T * qt_s
        tp = rest_s, self.last_s - _PR * qt_s
        before = max(self.first_s, rest_s - self.rr_s), self.qrs_on_s - _BEFORE_QRS * qt_s
        for length in (_GOOD_LENGTH, _LEAST_LENGTH):
            for start_s, stop_s in (tp, before, (rest_s, self.last_s)):
                if stop_s - start_s >= length * qt_s:
                    return start_s, stop_s
        return None


def heard_noise(beat: TWave, earlier: Sequence[TWave]) -> Noise | None:
    """`earlier` are the like beats just before it, up to COMPARED_BEATS."""
    if not earlier:
        return None
    own = Timing.of(beat)
    others = [Timing.of(other) for other in earlier]
    shared = own._replace(
        first_s=max(each.first_s for each in (own, *others)),
        last_s=min(each.last_s for each in (own, *others)),
    )
    if (silence_s := shared.silence_s()) is None:
        return None
    start_s, fs = silence_s[0], (N_SAMPLES - 1) / (silence_s[1] - silence_s[0])
    known = np.logical_and.reduce([each.good for each in (beat, *earlier)])
    scale = _VARIANCE_FACTORS[len(earlier) - 1] ** -0.5

    def difference(signals: list[Floats]) -> Floats:
        mv, *rest = (
            each.resample(signal, each.t_s + start_s, fs, N_SAMPLES)
            for each, signal in zip((beat, *earlier), signals, strict=True)
        )
        return np.where(known, scale * (mv - _middle(rest)), 0.0)

    if not known.any():
        return None
    return Noise(
        t_s=beat.t_s,
        mv=difference([each.wave.mv for each in (beat, *earlier)]),
        smoothed=difference([each.smoothed for each in (beat, *earlier)]),
        known=known,
    )


def _middle(signals: list[Floats]) -> Floats:
    if len(signals) < COMPARED_BEATS:
        return (signals[0] + signals[-1]) / 2
    a, b, c = signals
    return np.maximum(np.minimum(a, b), np.minimum(np.maximum(a, b), c))
