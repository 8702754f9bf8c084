"""What the leads themselves do at a peak of the envelope, and between two peaks."""

import numpy as np
from msgspec import Struct

from torsoscope.core.arrays import Floats, Ints
from torsoscope.engine.signals import Signals

# In normal QRS widths. The fine band lies near 24 Hz in humans, where only a QRS has much.
FINE_PERIOD, FINE_SIGMA, FINE_REACH = 0.45, 0.2, 0.55
# It is read this far to either side of a peak, at four points a period.
FINE_SPAN, FINE_POINTS = 0.5, 10
# The course of the leads is followed in steps of this length; a peak's wave takes so many a side.
STEP, FLANK = 0.25, 4
# So many steps after that, a beat has a T wave of its own, and a T wave has nothing.
SEQUEL = 11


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
        self._offsets = np.arange(-reach, reach + 1)
        centres = np.linspace(-FINE_SPAN, FINE_SPAN, FINE_POINTS)
        self._fine = np.array([_fine_band(self._offsets / width - centre) for centre in centres])

    def _at(self, rows: Ints) -> Floats:
        """The watched leads at ascending `rows`; the ends of the signal are held."""
        ecg = self._signals.ecg
        start = max(ecg.start, self._first)
        rows = np.minimum(np.maximum(rows, start), ecg.stop - 1) - start
        return ecg.view(start, ecg.stop)[rows[:, None], self._leads]

    def fine(self, t_s: float) -> Floats:
        """Each lead's RMS in the fine band around `t_s`."""
        band = self._fine @ self._at(self._signals.index(t_s) + self._offsets)
        return np.sqrt(np.einsum("ij,ij->j", band, band) / FINE_POINTS)

    def course(self, qrs_s: float, peak_s: float, gains: Floats) -> Course:
        """`gains` weigh the leads."""
        first, last = self._signals.index(qrs_s), self._signals.index(peak_s)
        count = max(1, round((last - first) / self._step))
        rows = first + np.arange(-FLANK, count + FLANK + SEQUEL + 1) * ((last - first) / count)
        vector = self._at(rows.round().astype(np.int64)) * gains
        vector -= vector[0]
        vector /= _lengths(vector[: 2 * FLANK]).max() + 1e-12
        vector, sequel = vector[:-SEQUEL], vector[-SEQUEL - 1 :]
        moved = _lengths(sequel - sequel[0])
        away, wave = _lengths(vector), vector[-2 * FLANK - 1 :]
        between = vector[min(2 * FLANK, count) : count + 1]
        chord = np.linspace(between[0], between[-1], len(between))
        segment, pattern = between.mean(axis=0), wave[FLANK - 1] - wave[-1]
        return Course(
            size=float(_lengths(wave - wave[0]).max()),
            before=float(away[count]),
            after=float(away[-1]),
            hump=float(_lengths(between - chord).max()),
            fallen=float(_lengths(between).max() - away[count]),
            continues=_cosine(segment, pattern),
            sequel=float(moved.max()),
            sequel_step=float(_lengths(sequel[1:] - sequel[:-1]).max()),
            sequel_opposes=_cosine(sequel[moved.argmax()] - sequel[0], pattern),
        )


def _cosine(one: Floats, other: Floats) -> float:
    return float(one @ other / (np.sqrt((one @ one) * (other @ other)) + 1e-12))


def _lengths(vectors: Floats) -> Floats:
    return np.sqrt(np.einsum("ij,ij->i", vectors, vectors))


def _fine_band(t: Floats) -> Floats:
    """A Gabor wavelet that ignores any cubic, and so the body of a P or T wave."""
    bell = np.exp(-((t / FINE_SIGMA) ** 2) / 2) * (np.abs(t) <= FINE_REACH)
    wave, powers = np.cos(2 * np.pi * t / FINE_PERIOD), np.vander(t, 4)
    root = np.sqrt(bell)
    wave -= powers @ np.linalg.lstsq(powers * root[:, None], wave * root)[0]
    return 2 * bell * wave / (bell.sum() + 1e-12)
