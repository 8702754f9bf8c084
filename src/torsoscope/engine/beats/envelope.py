"""One QRS envelope from any number of leads.

Each lead gives two channels: a sharp band for narrow beats and a broad one for wide beats. Each
channel is scaled to its own usual QRS and weighted by how clearly it shows it, so tall T waves
shift the weight to the sharp band, and muscle noise to the broad one.
"""

import math
from collections import deque

import numpy as np
from msgspec import Struct

from torsoscope.core.arrays import Floats, Mask
from torsoscope.engine.beats import kernels
from torsoscope.engine.beats.frames import Frames
from torsoscope.engine.beats.heart_scale import ENOUGH_LEADS, HeartScale, measure_heart
from torsoscope.engine.beats.lead_sample import sample_leads
from torsoscope.engine.beats.shapes import Course, Shapes
from torsoscope.engine.signals import HISTORY_S, Signals

# More leads than this add cost and nothing else.
WITNESSES = 48
# Signal is taken in at most this much at a time.
PICKED_S = 0.25
# Durations, in normal QRS widths of the species.
FRAME = 0.085  # the envelope's sampling interval
SHARP_SIGMA = 0.115  # a bell less one twice as wide: about 15 Hz in humans
BROAD_SIGMA = 0.2  # a bell's slope: about 9 Hz
REACH = 0.57  # where both are cut off
SMOOTHING = 0.55  # half the window that merges the lobes of one QRS
PEAK_RADIUS = 1.1  # a peak is the highest point this far to either side
QUIET_SPAN = 2.5  # any stretch this long holds a moment between beats
# The noise floor is taken over this many such stretches.
QUIET_SPANS = 3
# Clutter (P waves, T waves, noise) is this multiple of the mean between beats. The highest point
# would not do: a lead that alone shows a missed beat would lose its say, and never get it back.
CLUTTER_CREST = 2.0
CLUTTER_RATE = 0.4  # per beat
# Beats over which each channel's QRS size is followed.
MEMORY_BEATS = 9
# No channel's QRS is taken for less than this fraction of the median one's, nor for nothing.
SMALLEST_SHARE = 0.2
SMALLEST_MV = 1e-6
# Lower peaks, where a usual beat has 1, cannot be beats and are not examined.
FAINT = 0.17


class Peak(Struct, frozen=True):
    t_s: float
    frame: int
    height: float  # a usual beat has 1
    floor: float  # the noise floor around it, on the same scale
    sharp: float  # its height in the sharp band alone
    # Its height in the fine band, on the sharp band's scale: about 0.5 for a QRS, far less for
    # a P or T wave however tall.
    fine: float = 0.0


class Survey(Struct, frozen=True):
    """The greatest deflection of a stretch."""

    size_mv: float = 0.0  # in the median good channel
    contrast: float = 0.0  # its ratio to the noise in the clearer channels
    crispness: float = 0.0  # the ratio of its fine band to its sharp one
    recurs: bool = False  # each third of the stretch has one at least half as great


class Envelope:
    """Follows `signals.ecg` from sample `first` on. Frame `k` is sample `first + k * stride`."""

    def __init__(self, signals: Signals, qrs_s: float, first: int, good: Mask) -> None:
        self._signals, self._first = signals, first
        self._leads = np.arange(signals.n_leads)
        if signals.n_leads > WITNESSES:
            self._leads = sample_leads(good if good.any() else ~good, WITNESSES)
        self._stride = max(1, round(FRAME * qrs_s * signals.fs))
        frame_rate = signals.fs / self._stride
        self._taps = _wavelets(qrs_s * signals.fs)
        self._shapes = Shapes(signals, self._leads, qrs_s, first)
        window = np.hanning(2 * round(SMOOTHING * qrs_s * frame_rate) + 3)[1:-1]
        self._window = window / window.sum()
        self._radius = round(PEAK_RADIUS * qrs_s * frame_rate)
        self._span = round(QUIET_SPAN * qrs_s * frame_rate)
        n_channels = 2 * len(self._leads)
        # Picking leads out of a large map is slow, so each sample is picked once and kept.
        self._most = round(PICKED_S * signals.fs)
        self._picked = Frames(self._most + len(self._taps), len(self._leads))
        self._band = Frames(round(HISTORY_S * frame_rate), n_channels)
        self._rms = Frames(round(HISTORY_S * frame_rate), n_channels)
        self._good_leads: Mask | None = None
        self._good = np.zeros(n_channels, dtype=np.bool_)
        self._sizes: deque[Floats] = deque(maxlen=MEMORY_BEATS)
        self._size = np.ones(n_channels)
        self._clutter = np.zeros(n_channels)
        self._weights = np.zeros(n_channels)
        self._searched = 0
        self.searched_s = self._time(0)  # the peaks before this time have been returned
        self.size_mv = 0.0  # the median good channel's usual QRS

    def _time(self, frame: float) -> float:
        return self._signals.time(self._first + frame * self._stride)

    def _since(self, t_s: float) -> int:
        frame = (self._signals.index(t_s) - self._first) // self._stride
        return min(max(self._rms.start, frame), self._rms.stop)

    def is_outdated(self, good: Mask) -> bool:
        """Whether the good leads are now mostly others than those that are watched."""
        if good is self._good_leads:
            return False
        return bool(4 * good[self._leads].sum() < min(good.sum(), WITNESSES))

    def advance(self, stop: int, good: Mask, final: bool) -> None:
        """Take in the samples before `stop`; if `final`, no more will follow."""
        if good is not self._good_leads:
            self._good_leads, self._good = good, np.tile(good[self._leads], 2)
        picked, band, rms = self._picked, self._band, self._rms
        while stop - (next_stop := self._first + picked.stop + self._most) > 0:
            self.advance(next_stop, good, final=False)
        fresh = self._signals.ecg.view(self._first + picked.stop, stop)
        kernels.pick(fresh, self._leads, picked.grow(len(fresh)))
        reach, centre = len(self._taps) // 2, band.stop * self._stride
        count = -((centre - picked.stop + (0 if final else reach)) // self._stride)
        if count > 0:
            start = max(0, centre - reach)
            ecg = picked.view(start, picked.stop)
            kernels.band_pass(ecg, centre - start, self._stride, self._taps, band.grow(count))
        reach, centre = len(self._window) // 2, rms.stop
        count = band.stop - centre - (0 if final else reach)
        if count > 0:
            start = max(0, centre - reach)
            frames = band.view(start, band.stop)
            kernels.smooth(frames, centre - start, self._window, rms.grow(count))

    def peaks(self, final: bool) -> list[Peak]:
        """The peaks that have become certain since the last call."""
        rms, radius = self._rms, self._radius
        if rms.stop <= self._searched:
            return []
        # A long search, after learning, is weighted by all that it covers.
        start = max(rms.start, min(self._searched, rms.stop - QUIET_SPANS * self._span))
        quiet, weights = rms.view(start, rms.stop), self._weights
        floor = kernels.weigh(quiet, self._span, self._size, self._clutter, self._good, weights)
        start = max(rms.start, self._searched - kernels.HUMP * radius)
        envelope = kernels.combine(rms.view(start, rms.stop), self._size, weights)
        found: list[Peak] = []
        while True:
            index, centroid = kernels.next_peak(envelope, self._searched - start, radius, final)
            frame = start + index
            if centroid < 0:
                # New weights can move a peak, so the searches overlap.
                self._searched = max(self._searched, frame - radius)
                self.searched_s = self._time(frame)
                return found
            sharp = kernels.sharp_height(rms.view(frame, frame + 1)[0], self._size, weights)
            t_s = self._time(start + centroid)
            height = float(envelope[index])
            fine = float(self._shapes.fine(t_s) @ self._lead_gains(0)) if height >= FAINT else 0.0
            found.append(Peak(t_s, frame, height, floor, sharp, fine))
            self._searched = frame + radius

    def _lead_gains(self, band: int) -> Floats:
        """Each lead's weight over its usual QRS in the sharp (0) or the broad (1) band."""
        return self._weights.reshape(2, -1).sum(axis=0) / self._size.reshape(2, -1)[band]

    def course(self, beat: Peak, peak: Peak) -> Course:
        gains = np.sqrt(self._lead_gains(1) / self._size[len(self._leads) :])
        return self._shapes.course(beat.t_s, peak.t_s, gains)

    def measure(self, start_s: float) -> HeartScale | None:
        """The heart's own scales since `start_s`."""
        ecg, leads = self._signals.ecg, self._leads[self._good[: len(self._leads)]]
        start = min(max(ecg.start, self._signals.index(start_s)), ecg.stop)
        leads = leads[:: len(leads) // ENOUGH_LEADS + 1]
        return measure_heart(ecg.view(start, ecg.stop)[:, leads], self._signals.fs)

    def survey(self, start_s: float) -> Survey:
        first = self._since(start_s)
        rms = self._rms.view(first, self._rms.stop)[:, self._good]
        if not rms.size:
            return Survey()
        highest = rms.max(axis=0)
        sparse = rms[:: len(self._window) // 4 + 1]  # smoothed, so that a few frames tell all
        noise = np.sort(sparse, axis=0)[len(sparse) // 4] + SMALLEST_MV
        sharp = rms[:, : rms.shape[1] // 2].sum(axis=1)
        fine = self._shapes.fine(self._time(first + int(sharp.argmax())))
        return Survey(
            _lower_median(highest),
            float(np.sort(highest / noise)[3 * len(noise) // 4]),
            float(fine @ self._good[: len(fine)] / (sharp.max() + SMALLEST_MV)),
            all(third.max(initial=0) > sharp.max() / 2 for third in np.array_split(sharp, 3)),
        )

    def learn(self, start_s: float) -> None:
        """Take the greatest deflection since `start_s` for a beat, and search again from there."""
        self._searched = self._since(start_s)
        rms = self._rms.view(self._searched, self._rms.stop)
        self._sizes.clear()
        self._clutter = CLUTTER_CREST * rms.mean(axis=0)
        self._resize(rms.max(axis=0))

    def remember(self, beat: Peak, previous: Peak | None) -> None:
        """Learn each channel's QRS size from a beat, and its clutter from the gap before it."""
        rms, near = self._rms, self._radius // 2
        around = rms.view(max(rms.start, beat.frame - near), min(rms.stop, beat.frame + near + 1))
        size = around.max(axis=0)
        if previous is not None:
            first, stop = max(rms.start, previous.frame + 3 * near), beat.frame - 3 * near
            if first < stop:
                gap = rms.view(first, stop)
                clutter = gap.sum(axis=0) * (CLUTTER_CREST / len(gap))
                self._clutter += CLUTTER_RATE * (clutter - self._clutter)
        self._sizes.append(size)
        ordered = np.array(self._sizes)
        ordered.sort(axis=0)
        # Below the median, so that large ectopic beats do not hide the normal ones.
        self._resize(ordered[len(ordered) // 3])

    def replace_last(self, beat: Peak) -> None:
        """The last beat was not one: learn from this peak instead."""
        self._sizes.pop()
        self.remember(beat, None)

    def _resize(self, size: Floats) -> None:
        if self._good.any():
            self.size_mv = _lower_median(size[self._good])
        self._size = np.maximum(size, SMALLEST_SHARE * self.size_mv + SMALLEST_MV)

    def likeness(self, one: Peak, other: Peak) -> float | None:
        """The correlation of two peaks' waves at their best alignment; None if one is too old."""
        band, slack = self._band, self._radius // 3
        before = self._radius * 3 // 4
        after = min(before + 1, band.stop - max(one.frame + slack, other.frame))
        if after <= 0 or min(one.frame - slack, other.frame) - before < band.start:
            return None
        return kernels.correlate(
            band.view(one.frame - before - slack, one.frame + after + slack),
            band.view(other.frame - before, other.frame + after),
            self._weights / self._size**2,
        )


def _lower_median(values: Floats) -> float:
    return float(np.sort(values)[(len(values) - 1) // 2])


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
