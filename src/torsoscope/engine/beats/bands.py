"""The watched leads, and the two channels that each gives: a sharp band and a broad one.

All are kept in rings that the kernels fill and read themselves, since with few leads a tick's work
costs less than handing them views. A ring's length is a power of two, and item `i` is in row
`i & (length - 1)`. Beyond the signal's ends, its first and last items are held.
"""

import math

import numpy as np

from torsoscope.core.arrays import Floats, Ints
from torsoscope.core.kernels import inlined, kernel, lean_kernel
from torsoscope.engine.signals import HISTORY_S, Signals

# Durations, in normal QRS widths of the species.
FRAME = 0.085  # the channels' sampling interval
SHARP_SIGMA = 0.115  # a bell less one twice as wide: about 15 Hz in humans
BROAD_SIGMA = 0.2  # a bell's slope: about 9 Hz
REACH = 0.57  # where both are cut off
SMOOTHING = 0.55  # half the window that merges the lobes of one QRS


class Bands:
    """Follows some `leads` of `signals.ecg` from sample `first` on, and counts from there.

    The channels are all leads in the sharp band, then all in the broad one.
    """

    def __init__(self, signals: Signals, leads: Ints, qrs_s: float, first: int) -> None:
        self._signals, self._leads, self._first = signals, leads, first
        self._stride = max(1, round(FRAME * qrs_s * signals.fs))
        self.frame_rate = signals.fs / self._stride
        self._taps = _wavelets(qrs_s * signals.fs)
        window = np.hanning(2 * round(SMOOTHING * qrs_s * self.frame_rate) + 3)[1:-1]
        self.window = window / window.sum()
        self._kept = round(HISTORY_S * self.frame_rate)
        # Picking leads out of a large map is slow, so each sample is picked once and kept.
        self.samples = _ring(signals.ecg.capacity, len(leads))
        self._band = _ring(self._kept, 2 * len(leads))
        self.rms = _ring(self._kept, 2 * len(leads))
        self.n_samples = self._n_band = self.n_frames = 0
        self.oldest = 0  # the first frame that `rms` still holds

    def time(self, frame: float) -> float:
        return self._signals.time(self._first + frame * self._stride)

    def sample(self, t_s: float) -> int:
        return self._signals.index(t_s) - self._first

    def frame(self, t_s: float) -> int:
        """The frame at `t_s`, or the nearest end of those that are held."""
        return min(max(self.oldest, self.sample(t_s) // self._stride), self.n_frames)

    def advance(self, stop: int, final: bool) -> None:
        """Filter the signal before its sample `stop`; if `final`, no more will follow."""
        ecg = self._signals.ecg
        self.n_samples, self._n_band, self.n_frames = _advance(
            ecg.view(self._first + self.n_samples, ecg.stop), self._leads, stop - self._first,
            final, self._stride, self._taps, self.window, self.samples, self._band, self.rms,
            self.n_samples, self._n_band, self.n_frames,
        )  # fmt: skip
        self.oldest = max(0, self.n_frames - self._kept)

    def since(self, frame: int) -> Floats:
        """A copy of the channels' RMS from `frame` on, (frames, channels)."""
        return self.rms.take(np.arange(frame, self.n_frames), axis=0, mode="wrap")

    def correlation(
        self, one: int, other: int, radius: int, weights: Floats, size: Floats
    ) -> float | None:
        """Of the waves around two frames, at their best alignment; None if one is not held."""
        slack, before = radius // 3, radius * 3 // 4
        after = min(before + 1, self._n_band - max(one + slack, other))
        if after <= 0 or min(one - slack, other) - before < max(0, self._n_band - self._kept):
            return None
        length = before + after
        return _correlate(self._band, one - before, other - before, length, slack, weights, size)


def _ring(length: int, width: int) -> Floats:
    return np.zeros((1 << length.bit_length(), width))


def _wavelets(qrs_samples: float) -> Floats:
    """(taps, 2): the sharp and the broad band. Both ignore offsets and pass a QRS at about 1."""
    reach = math.ceil(REACH * qrs_samples)
    t = np.arange(-reach, reach + 1) / qrs_samples

    def bell(sigma: float) -> Floats:
        curve = np.exp(-((t / sigma) ** 2) / 2)
        curve -= curve[0]
        return curve / curve.sum()

    taps = np.column_stack([bell(SHARP_SIGMA) - bell(2 * SHARP_SIGMA), t * bell(BROAD_SIGMA)])
    return taps / taps.clip(min=0).sum(axis=0)


@inlined
def held(ring: Floats, item: int, count: int) -> int:
    """The row of `item` in a ring that has been given `count` of them."""
    return min(max(item, 0), count - 1) & (len(ring) - 1)


@lean_kernel
def _advance(
    fresh: Floats, leads: Ints, stop: int, final: bool, stride: int, taps: Floats, window: Floats,
    samples: Floats, band: Floats, rms: Floats, n_samples: int, n_band: int, n_rms: int,
) -> tuple[int, int, int]:  # fmt: skip
    """Fill the three rings as far as the samples before `stop` allow; return their new counts."""
    n_leads = len(leads)
    for i in range(len(fresh)):
        row = (n_samples + i) & (len(samples) - 1)
        for lead in range(n_leads):
            # Unsigned: no check for counting back.
            samples[row, lead] = fresh[i, np.uint64(leads[lead])]

    # The sharp band's taps are even, and the broad one's odd.
    reach = len(taps) // 2
    while n_band * stride < stop - (0 if final else reach):
        middle, row = n_band * stride, n_band & (len(band) - 1)
        sharp, broad = band[row, :n_leads], band[row, n_leads:]
        now, weight = held(samples, middle, stop), taps[reach, 0]
        for lead in range(n_leads):
            sharp[lead], broad[lead] = weight * samples[now, lead], 0.0
        for away in range(1, reach + 1):
            before, after = held(samples, middle - away, stop), held(samples, middle + away, stop)
            sharp_weight, broad_weight = taps[reach + away, 0], taps[reach + away, 1]
            for lead in range(n_leads):
                earlier, later = samples[before, lead], samples[after, lead]
                sharp[lead] += sharp_weight * (later + earlier)
                broad[lead] += broad_weight * (later - earlier)
        n_band += 1

    reach = len(window) // 2
    while n_rms < n_band - (0 if final else reach):
        row = n_rms & (len(rms) - 1)
        now, weight = held(band, n_rms, n_band), window[reach]
        for channel in range(2 * n_leads):
            rms[row, channel] = weight * band[now, channel] ** 2
        for away in range(1, reach + 1):
            before, after = held(band, n_rms - away, n_band), held(band, n_rms + away, n_band)
            weight = window[reach + away]
            for channel in range(2 * n_leads):
                earlier, later = band[before, channel], band[after, channel]
                rms[row, channel] += weight * (earlier * earlier + later * later)
        for channel in range(2 * n_leads):
            rms[row, channel] = math.sqrt(rms[row, channel])
        n_rms += 1
    return n_samples + len(fresh), n_band, n_rms


@kernel
def _correlate(
    band: Floats, one: int, other: int, length: int, slack: int, weights: Floats, size: Floats
) -> float:
    """The highest correlation of `length` frames from `other` with as many from near `one`."""
    width, gains = len(size), np.empty(len(size))
    for channel in range(width):
        gains[channel] = math.sqrt(weights[channel]) / size[channel]
    # Both lie flat, `other`'s first, so that the sums run fast however few the channels are.
    n_frames = 2 * length + 2 * slack
    waves, powers = np.empty(n_frames * width), np.empty(n_frames)
    for k in range(n_frames):
        frame = other + k if k < length else one - slack + k - length
        row, into, power = frame & (len(band) - 1), waves[k * width :], 0.0
        for channel in range(width):
            value = gains[channel] * band[row, channel]
            into[channel], power = value, power + value * value
        powers[k] = power
    best = 0.0
    for first in range(length, length + 2 * slack + 1):
        shifted, cross, own, others = waves[first * width :], 0.0, 0.0, 0.0
        for i in range(length * width):
            cross += shifted[i] * waves[i]
        for k in range(length):
            own, others = own + powers[first + k], others + powers[k]
        if cross > 0:
            best = max(best, cross / math.sqrt(own * others))
    return best
