"""What the leads themselves do at a peak of the envelope, and between two peaks."""

import math

import numpy as np
from msgspec import Struct

from torsoscope.core.arrays import Floats
from torsoscope.core.kernels import inlined, kernel
from torsoscope.engine.beats.bands import Bands, held

# In normal QRS widths. The fine band lies near 24 Hz in humans, where only a QRS has much.
FINE_PERIOD, FINE_SIGMA, FINE_REACH = 0.45, 0.2, 0.55
# It is read this far to either side of a peak, at four points a period; their number is even.
FINE_SPAN, FINE_POINTS = 0.5, 10
# The course of the leads is followed in steps of this length; a peak's wave takes so many a side.
STEP, FLANK = 0.25, 4
# So many steps after that, a beat has a T wave of its own, and a T wave has nothing.
SEQUEL = 11
# Keeps ratios finite on a signal of zeros.
TINY = 1e-12


class Course(Struct, frozen=True):
    """The heart's vector from before a QRS to after a later peak, in that QRS's sizes."""

    size: float  # of the peak's wave
    before: float  # how far it is from the level before the QRS, just before the peak
    after: float  # and just after it
    hump: float  # the greatest wave that lies whole between the two
    fallen: float  # how far it had come back before the peak
    continues: float  # the cosine of the ST segment's spatial pattern with the peak's
    sequel: float  # how far it moves after the peak's wave
    sequel_step: float  # its greatest step there, which is large if another QRS follows
    sequel_opposes: float  # the cosine of that movement with the peak's wave


class Shapes:
    def __init__(self, bands: Bands, qrs_samples: float) -> None:
        self._bands, self._step = bands, STEP * qrs_samples
        reach = round((FINE_SPAN + FINE_REACH) * qrs_samples)
        t = np.arange(-reach, reach + 1) / qrs_samples
        centres = np.linspace(-FINE_SPAN, FINE_SPAN, FINE_POINTS)
        self._fine = np.array([_fine_band(t - centre) for centre in centres])

    def fine(self, t_s: float, weights: Floats, size: Floats) -> float:
        """The leads' RMS in the fine band around `t_s`, summed.

        Each has the weight of both its channels, over the size of its sharp one.
        """
        bands = self._bands
        return _fine(bands.samples, bands.n_samples, bands.sample(t_s), self._fine, weights, size)

    def course(self, qrs_s: float, peak_s: float, gains: Floats) -> Course:
        """`gains` weigh the leads."""
        bands = self._bands
        first, last = bands.sample(qrs_s), bands.sample(peak_s)
        count = max(1, round((last - first) / self._step))
        step = (last - first) / count
        return Course(*_course(bands.samples, bands.n_samples, first, step, count, gains))


@kernel
def _fine(
    samples: Floats, n_samples: int, centre: int, taps: Floats, weights: Floats, size: Floats
) -> float:
    """`taps` is (filters, samples); a lead's RMS is that over the filters."""
    (n_filters, n_taps), n_leads = taps.shape, samples.shape[1]
    # Lead by lead, so that the sums run fast however few the leads are.
    around, total = np.empty((n_leads, n_taps)), 0.0
    for i in range(n_taps):
        row = held(samples, centre + i - n_taps // 2, n_samples)
        for lead in range(n_leads):
            around[lead, i] = samples[row, lead]
    for lead in range(n_leads):
        power = 0.0
        for k in range(0, n_filters, 2):  # two a pass, since each sample is then read half as often
            one = other = 0.0
            for i in range(n_taps):
                one += taps[k, i] * around[lead, i]
                other += taps[k + 1, i] * around[lead, i]
            power += one * one + other * other
        weight = weights[lead] + weights[n_leads + lead]
        total += weight * math.sqrt(power / n_filters) / size[lead]
    return total


@inlined
def _apart(vector: Floats, one: int, other: int) -> float:
    square = 0.0
    for lead in range(vector.shape[1]):
        square += (vector[one, lead] - vector[other, lead]) ** 2
    return math.sqrt(square)


@kernel
def _course(
    samples: Floats, n_samples: int, qrs_sample: int, step: float, count: int, gains: Floats
) -> tuple[float, float, float, float, float, float, float, float, float]:
    """The fields of `Course`, for a peak that lies `count` steps after the QRS."""
    # The weighted leads from a flank before the QRS. The peak's wave is rows `count` to `last`.
    n_leads, first, last = len(gains), min(2 * FLANK, count), count + 2 * FLANK
    vector = np.empty((last + SEQUEL + 1, n_leads))
    level = held(samples, round(qrs_sample - FLANK * step), n_samples)
    for i in range(len(vector)):
        row = held(samples, round(qrs_sample + (i - FLANK) * step), n_samples)
        for lead in range(n_leads):
            vector[i, lead] = gains[lead] * (samples[row, lead] - samples[level, lead])
    origin = min(count, 0)  # row 0; a literal would compile `_apart` a second time
    qrs = size = highest = hump = sequel = sequel_step = 0.0
    for i in range(2 * FLANK + 1):
        qrs = max(qrs, _apart(vector, min(i, 2 * FLANK - 1), origin))
        size = max(size, _apart(vector, count + i, count))
    segment = np.zeros(n_leads)
    for i in range(first, count + 1):
        share, square = (i - first) / max(1, count - first), 0.0
        for lead in range(n_leads):
            chord = (1 - share) * vector[first, lead] + share * vector[count, lead]
            square += (vector[i, lead] - chord) ** 2
            segment[lead] += vector[i, lead]
        highest, hump = max(highest, _apart(vector, i, origin)), max(hump, math.sqrt(square))
    furthest = last
    for i in range(last + 1, len(vector)):
        sequel_step = max(sequel_step, _apart(vector, i, i - 1))
        moved = _apart(vector, i, last)
        if moved > sequel:
            sequel, furthest = moved, i
    power = continues = opposes = 0.0
    for lead in range(n_leads):
        pattern = vector[count + FLANK - 1, lead] - vector[last, lead]
        power += segment[lead] ** 2
        continues += pattern * segment[lead]
        opposes += pattern * (vector[furthest, lead] - vector[last, lead])
    wave, before = _apart(vector, count + FLANK - 1, last), _apart(vector, count, origin)
    unit = 1 / (qrs + TINY)
    return (
        unit * size, unit * before, unit * _apart(vector, last, origin), unit * hump,
        unit * (highest - before), continues / (wave * math.sqrt(power) + TINY),
        unit * sequel, unit * sequel_step, opposes / (wave * sequel + TINY),
    )  # fmt: skip


def _fine_band(t: Floats) -> Floats:
    """A Gabor wavelet that ignores any cubic, and so the body of a P or T wave."""
    bell = np.exp(-((t / FINE_SIGMA) ** 2) / 2) * (np.abs(t) <= FINE_REACH)
    wave, powers = np.cos(2 * np.pi * t / FINE_PERIOD), np.vander(t, 4)
    root = np.sqrt(bell)
    wave -= powers @ np.linalg.lstsq(powers * root[:, None], wave * root)[0]
    return 2 * bell * wave / (bell.sum() + 1e-12)
