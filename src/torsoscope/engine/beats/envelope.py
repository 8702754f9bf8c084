"""One QRS envelope from any number of leads, each weighted by how clearly it shows beats."""

import math
from collections import deque

import numpy as np
from msgspec import Struct

from torsoscope.core.arrays import Floats, Mask
from torsoscope.core.kernels import kernel
from torsoscope.core.ring import RingBuffer
from torsoscope.engine.signals import HISTORY_S, Signals

# Durations, as fractions of the species' QRS width.
FRAME = 0.085  # the envelope's sampling interval
SURROUND = 2.0
REACH = 2.5
WAVELET_SIGMA = 0.13  # a Mexican hat that peaks near 16 Hz in humans, well above T waves
SMOOTHING = 0.55  # half the window that merges the lobes of one QRS
PEAK_RADIUS = 1.1  # a peak is the highest point this far to either side
QUIET_SPAN = 2.5  # any stretch this long holds a moment between beats
# A peak this high is reported as soon as it has fallen by half.
TALL = 0.75
# A lead's noise floor is the mean of its minima over this many such stretches.
QUIET_SPANS = 3
# Noise peaks at about this many times its floor.
NOISE_CREST = 3.0
# Leads whose clutter is under this fraction of their QRS count alike.
CLEAN = 0.12
# A lead counts for less once it exceeds the others' consensus by this factor.
OUTLIER = 2.0
# Beats over which each lead's QRS size is followed.
MEMORY_BEATS = 9
# No lead's QRS is taken for less than this fraction of the median lead's, nor for nothing.
SMALLEST_SHARE = 0.2
SMALLEST_MV = 1e-6


class Peak(Struct, frozen=True):
    t_s: float
    frame: int
    height: float  # a usual beat gives 1
    floor: float  # the noise floor around it, on the same scale


@kernel
def _band_pass(ecg: Floats, centre: int, stride: int, taps: Floats, out: Floats) -> None:
    """Filter around rows `centre`, `centre + stride`, ...; the end rows are held."""
    for frame in range(len(out)):
        row = out[frame]
        for tap in range(len(taps)):
            index = centre + frame * stride + tap - len(taps) // 2
            source, weight = ecg[min(max(index, 0), len(ecg) - 1)], taps[tap]
            for lead in range(len(row)):
                row[lead] += weight * source[lead]


@kernel
def _smooth(band: Floats, centre: int, window: Floats, out: Floats) -> None:
    """Windowed RMS around rows `centre`, `centre + 1`, ...; the end rows are held."""
    for frame in range(len(out)):
        row = out[frame]
        for tap in range(len(window)):
            index = centre + frame + tap - len(window) // 2
            source, weight = band[min(max(index, 0), len(band) - 1)], window[tap]
            for lead in range(len(row)):
                row[lead] += weight * source[lead] * source[lead]
        for lead in range(len(row)):
            row[lead] = math.sqrt(row[lead])


@kernel
def _weigh(
    rms: Floats, span: int, size: Floats, clutter: Floats, good: Mask, weights: Floats
) -> float:
    """Fill `weights`, which sum to 1, and return the weighted noise floor of `rms`."""
    n_leads, n_spans = len(size), max(1, len(rms) // span)
    floor, lowest = np.zeros(n_leads), np.zeros(n_leads)
    for part in range(n_spans):
        first, stop = part * len(rms) // n_spans, (part + 1) * len(rms) // n_spans
        for frame in range(first, stop):
            for lead in range(n_leads):
                value = rms[frame, lead]
                lowest[lead] = value if frame == first or value < lowest[lead] else lowest[lead]
        for lead in range(n_leads):
            floor[lead] += lowest[lead] / (n_spans * size[lead])
    total = level = 0.0
    for lead in range(n_leads):
        noise = max(clutter[lead] / size[lead], NOISE_CREST * floor[lead])
        weights[lead] = 1 / (noise * noise + CLEAN * CLEAN) ** 1.5 if good[lead] else 0.0
        total += weights[lead]
    for lead in range(n_leads):
        weights[lead] = weights[lead] / total if total else 0.0
        level += weights[lead] * floor[lead]
    return level


@kernel
def _combine(rms: Floats, size: Floats, weights: Floats, out: Floats) -> None:
    """The weighted mean of `rms / size` over leads, with outlying leads held back."""
    for frame in range(len(out)):
        consensus = total = 0.0
        for lead in range(len(size)):
            value = rms[frame, lead] / size[lead]
            consensus += weights[lead] * (value if value < 1.0 else 1.0)
        limit = OUTLIER * consensus
        for lead in range(len(size)):
            value = rms[frame, lead] / size[lead]
            total += weights[lead] * (limit * (2 - limit / value) if value > limit else value)
        out[frame] = total


@kernel
def _next_peak(envelope: Floats, first: int, radius: int, final: bool) -> tuple[int, float]:
    """The first peak from `first` on and the centroid of its upper half.

    The centroid is -1 if there is none yet; the frame is then where to look again.
    """
    for frame in range(first, len(envelope)):
        height = envelope[frame]
        mass = moment = 0.0
        for other in range(max(0, frame - radius), frame + radius + 1):
            if other == len(envelope):
                if final:
                    break
                return frame, -1.0
            excess = envelope[other] - height / 2
            if envelope[other] > height:
                mass = 0.0
                break
            if excess > 0:
                mass += excess
                moment += excess * other
            elif other > frame and height > TALL:
                break
        if mass > 0:
            return frame, moment / mass
    return len(envelope), -1.0


class Envelope:
    """Follows `signals.ecg` from sample `first` on. Frame `k` is sample `first + k * stride`."""

    def __init__(self, signals: Signals, qrs_s: float, first: int) -> None:
        self._signals, self._first = signals, first
        self._stride = max(1, round(FRAME * qrs_s * signals.fs))
        self.rate = signals.fs / self._stride
        self._taps = _mexican_hat(WAVELET_SIGMA * qrs_s * signals.fs)
        self._window = np.hanning(2 * round(SMOOTHING * qrs_s * self.rate) + 3)[1:-1].copy()
        self._window /= self._window.sum()
        self._radius = round(PEAK_RADIUS * qrs_s * self.rate)
        self._span = round(QUIET_SPAN * qrs_s * self.rate)
        self._band = RingBuffer(round(HISTORY_S * self.rate), signals.n_leads)
        self._rms = RingBuffer(self._band.capacity, signals.n_leads)
        self._searched = 0
        self.searched_s = self._time(0)  # the peaks before this time have been returned
        self.good = np.ones(signals.n_leads, dtype=np.bool_)
        self._sizes: deque[Floats] = deque(maxlen=MEMORY_BEATS)
        self.size = np.ones(signals.n_leads)  # each lead's usual QRS, as band-passed mV
        self._clutter = np.zeros(signals.n_leads)  # and its usual highest point between beats
        self._weights = np.zeros(signals.n_leads)

    def _time(self, frame: float) -> float:
        return self._signals.time(self._first + frame * self._stride)

    def _frame(self, t_s: float) -> int:
        return max(self._rms.start, (self._signals.index(t_s) - self._first) // self._stride)

    def advance(self, stop: int, final: bool = False) -> None:
        """Take in the samples before `stop`; if `final`, no more will follow."""
        reach, n_leads = len(self._taps) // 2, self._signals.n_leads
        centre = self._first + self._band.stop * self._stride
        count = -((centre - stop + (0 if final else reach)) // self._stride)
        if count > 0:
            start = max(self._first, centre - reach)
            rows = np.zeros((count, n_leads))
            ecg = self._signals.ecg.view(start, stop)
            _band_pass(ecg, centre - start, self._stride, self._taps, rows)
            self._band.append(rows)
        reach, centre = len(self._window) // 2, self._rms.stop
        count = self._band.stop - centre - (0 if final else reach)
        if count > 0:
            start = max(0, centre - reach)
            rows = np.zeros((count, n_leads))
            _smooth(self._band.view(start, self._band.stop), centre - start, self._window, rows)
            self._rms.append(rows)

    def peaks(self, final: bool = False) -> list[Peak]:
        """The peaks that have become certain since the last call."""
        rms, radius = self._rms, self._radius
        if rms.stop <= self._searched:
            return []
        quiet = rms.view(max(rms.start, rms.stop - QUIET_SPANS * self._span), rms.stop)
        floor = _weigh(quiet, self._span, self.size, self._clutter, self.good, self._weights)
        start = max(rms.start, self._searched - radius)
        envelope = np.empty(rms.stop - start)
        _combine(rms.view(start, rms.stop), self.size, self._weights, envelope)
        found = []
        while True:
            index, centroid = _next_peak(envelope, self._searched - start, radius, final)
            frame = start + index
            if centroid < 0:
                # New weights can move a peak, so the searches overlap.
                self._searched = max(self._searched, frame - radius)
                self.searched_s = self._time(frame)
                return found
            found.append(Peak(self._time(start + centroid), frame, float(envelope[index]), floor))
            self._searched = frame + radius

    def survey(self, start_s: float) -> tuple[float, float]:
        """The highest point since `start_s` in the median good lead, in mV, and the greatest
        ratio of such a point to the noise that a quarter of the good leads reach."""
        rms = self._rms.view(min(self._frame(start_s), self._rms.stop), self._rms.stop)[:, self.good]
        if not rms.size:
            return 0.0, 0.0
        highest = rms.max(axis=0)
        noise = np.sort(rms, axis=0)[len(rms) // 4] + SMALLEST_MV
        return float(np.median(highest)), float(np.quantile(highest / noise, 0.75, method="higher"))

    def learn(self, start_s: float) -> None:
        """Take the greatest deflection since `start_s` for a beat, and search again from there."""
        self._searched = self._frame(start_s)
        self._sizes.clear()
        self._clutter[:] = 0
        self._resize(self._rms.view(self._searched, self._rms.stop).max(axis=0))

    def remember(self, beat: Peak, previous: Peak | None) -> None:
        """Learn each lead's QRS size from a beat, and its clutter from the gap before it."""
        rms, margin = self._rms, 2 * self._radius
        if beat.frame < rms.start:
            return
        near = self._radius // 2
        around = rms.view(max(rms.start, beat.frame - near), min(rms.stop, beat.frame + near + 1))
        self._sizes.append(around.max(axis=0))
        ordered = np.array(self._sizes)
        ordered.sort(axis=0)
        # Below the median, so that large ectopic beats do not hide the normal ones.
        self._resize(ordered[len(ordered) // 3])
        if previous is not None:
            first, stop = max(rms.start, previous.frame + margin), beat.frame - margin
            if first < stop:
                self._clutter += 0.4 * (rms.view(first, stop).max(axis=0) - self._clutter)

    def replace_last(self, beat: Peak) -> None:
        """The last beat was not one: learn from this peak instead."""
        if self._sizes:
            self._sizes.pop()
        self.remember(beat, None)

    def _resize(self, size: Floats) -> None:
        ordered = np.sort(size[self.good])
        median = ordered[(len(ordered) - 1) // 2] if len(ordered) else 0.0
        self.size = np.maximum(size, SMALLEST_SHARE * median + SMALLEST_MV)

    def likeness(self, one: Peak, other: Peak) -> float:
        """The correlation of two peaks' band-passed waves, at their best alignment."""
        band, slack = self._band, self._radius // 3
        before = self._radius * 3 // 4
        after = min(before + 1, band.stop - max(one.frame + slack, other.frame))
        if after <= 0 or min(one.frame - slack, other.frame) - before < band.start:
            return 0.0
        return _correlate(
            band.view(one.frame - before - slack, one.frame + after + slack),
            band.view(other.frame - before, other.frame + after),
            self._weights / self.size**2,
        )


@kernel
def _correlate(longer: Floats, shorter: Floats, weights: Floats) -> float:
    best = 0.0
    for lag in range(len(longer) - len(shorter) + 1):
        cross = first = second = 0.0
        for frame in range(len(shorter)):
            for lead in range(len(weights)):
                a, b = longer[frame + lag, lead], shorter[frame, lead]
                cross += weights[lead] * a * b
                first += weights[lead] * a * a
                second += weights[lead] * b * b
        if cross > 0:
            best = max(best, cross / math.sqrt(first * second))
    return best


def _mexican_hat(sigma: float) -> Floats:
    """A narrow bell less a wide one, which ignores offsets and slopes; `sigma` in samples."""
    reach = math.ceil(REACH * SURROUND * sigma)
    x = np.arange(-reach, reach + 1) / sigma
    centre, surround = np.exp(-(x**2) / 2), np.exp(-((x / SURROUND) ** 2) / 2)
    surround -= surround[0]
    taps = centre / centre.sum() - surround / surround.sum()
    return taps / taps[taps > 0].sum()
