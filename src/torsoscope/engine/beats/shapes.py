"""What the leads themselves do at a peak of the envelope, and between two peaks."""

import math

import numpy as np
from msgspec import Struct

from torsoscope.core.arrays import Floats, Ints
from torsoscope.core.kernels import kernel
from torsoscope.engine.signals import Signals

# In normal QRS widths. The fine band lies near 24 Hz in humans, where only a QRS has much.
FINE_PERIOD, FINE_SIGMA, FINE_REACH = 0.45, 0.2, 0.55
# It is read this far to either side of a peak, at four points a period.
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
    def __init__(self, signals: Signals, leads: Ints, qrs_s: float, first: int) -> None:
        self._signals, self._leads, self._first = signals, leads, first
        width = qrs_s * signals.fs
        self._step = STEP * width
        reach = round((FINE_SPAN + FINE_REACH) * width)
        offsets = np.arange(-reach, reach + 1)
        centres = np.linspace(-FINE_SPAN, FINE_SPAN, FINE_POINTS)
        self._fine = np.array([_fine_band(offsets / width - centre) for centre in centres])

    def _ecg(self) -> tuple[Floats, int]:
        """The signal that can be read, and its first sample."""
        ecg = self._signals.ecg
        start = max(ecg.start, self._first)
        return ecg.view(start, ecg.stop), start

    def fine(self, t_s: float) -> Floats:
        """Each lead's RMS in the fine band around `t_s`."""
        ecg, start = self._ecg()
        return _band_rms(ecg, self._signals.index(t_s) - start, self._leads, self._fine)

    def course(self, qrs_s: float, peak_s: float, gains: Floats) -> Course:
        """`gains` weigh the leads."""
        first, last = self._signals.index(qrs_s), self._signals.index(peak_s)
        count = max(1, round((last - first) / self._step))
        ecg, start = self._ecg()
        vector = _vector(ecg, first - start, (last - first) / count, count, self._leads, gains)
        return Course(*_course(vector, count))


@kernel
def _band_rms(ecg: Floats, centre: int, leads: Ints, taps: Floats) -> Floats:
    """The RMS over the filters `taps`, (filters, rows), around `centre`; the end rows are held."""
    n_filters, n_rows = taps.shape
    band, picked = np.zeros((n_filters, len(leads))), np.zeros(len(leads))
    for i in range(n_rows):
        source = ecg[min(max(centre + i - n_rows // 2, 0), len(ecg) - 1)]
        for lead in range(len(leads)):
            picked[lead] = source[leads[lead]]
        for k in range(n_filters):
            weight = taps[k, i]
            for lead in range(len(leads)):
                band[k, lead] += weight * picked[lead]
    for lead in range(len(leads)):
        power = 0.0
        for k in range(n_filters):
            power += band[k, lead] ** 2
        picked[lead] = math.sqrt(power / n_filters)
    return picked


@kernel
def _vector(ecg: Floats, qrs: int, step: float, count: int, leads: Ints, gains: Floats) -> Floats:
    """The weighted leads from a flank before `qrs` to the sequel of the peak `count` steps on."""
    out = np.zeros((count + 2 * FLANK + SEQUEL + 1, len(leads)))
    level = ecg[min(max(round(qrs - FLANK * step), 0), len(ecg) - 1)]
    for i in range(len(out)):
        source = ecg[min(max(round(qrs + (i - FLANK) * step), 0), len(ecg) - 1)]
        for lead in range(len(leads)):
            out[i, lead] = gains[lead] * (source[leads[lead]] - level[leads[lead]])
    return out


@kernel
def _apart(vector: Floats, one: int, other: int) -> float:
    square = 0.0
    for lead in range(vector.shape[1]):
        square += (vector[one, lead] - vector[other, lead]) ** 2
    return math.sqrt(square)


@kernel
def _course(
    vector: Floats, count: int
) -> tuple[float, float, float, float, float, float, float, float, float]:
    """The fields of `Course`. The peak's wave runs from row `count` for two flanks."""
    n_leads, first, last = vector.shape[1], min(2 * FLANK, count), count + 2 * FLANK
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
