"""One QRS envelope from any number of leads.

Each lead gives two channels: a sharp band for narrow beats and a broad one for wide beats. Each
channel is scaled to its own usual QRS and weighted by how clearly it shows it, so tall T waves
shift the weight to the sharp band, and muscle noise to the broad one.
"""

import numpy as np
from msgspec import Struct

from torsoscope.core.arrays import Floats, Mask
from torsoscope.core.kernels import inlined, kernel
from torsoscope.engine.beats.bands import Bands
from torsoscope.engine.beats.heart_scale import ENOUGH_LEADS, HeartScale, measure_heart
from torsoscope.engine.beats.lead_sample import sample_leads
from torsoscope.engine.beats.search import search
from torsoscope.engine.beats.shapes import Course, Shapes
from torsoscope.engine.beats.survey import SMALLEST_MV, Survey
from torsoscope.engine.signals import Signals

# More leads than this add cost and nothing else.
WITNESSES = 48
# Durations, in normal QRS widths of the species.
PEAK_RADIUS = 1.1  # a peak is the highest point this far to either side
QUIET_SPAN = 2.5  # any stretch this long holds a moment between beats
# Clutter (P waves, T waves, noise) is this multiple of the mean between beats. The highest point
# would not do: a lead that alone shows a missed beat would lose its say, and never get it back.
CLUTTER_CREST = 2.0
CLUTTER_RATE = 0.4  # per beat
# Beats over which each channel's QRS size is followed.
MEMORY_BEATS = 9
# No channel's QRS is taken for less than this fraction of the median one's, nor for nothing.
SMALLEST_SHARE = 0.2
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
    fine: float


class Envelope:
    """Follows `signals.ecg` from sample `first` on."""

    def __init__(self, signals: Signals, qrs_s: float, first: int, good: Mask) -> None:
        self._signals = signals
        self._leads = np.arange(signals.n_leads)
        if signals.n_leads > WITNESSES:
            self._leads = sample_leads(good if good.any() else ~good, WITNESSES)
        self._bands = bands = Bands(signals, self._leads, qrs_s, first)
        self._shapes = Shapes(bands, qrs_s * signals.fs)
        self._radius = round(PEAK_RADIUS * qrs_s * bands.frame_rate)
        self._span = round(QUIET_SPAN * qrs_s * bands.frame_rate)
        n_channels = 2 * len(self._leads)
        self._good_leads: Mask | None = None
        self._good = np.zeros(n_channels, dtype=np.bool_)
        # Beat `i` since learning is in row `i % MEMORY_BEATS`.
        self._sizes, self._n_beats = np.zeros((MEMORY_BEATS, n_channels)), 0
        self._size = np.ones(n_channels)
        self._clutter = np.zeros(n_channels)
        self._weights = np.zeros(n_channels)
        self._found = np.zeros((len(bands.rms) // self._radius + 1, 4))
        self._searched = 0
        self.searched_s = bands.time(0)  # the peaks before this time have been returned
        self.size_mv = 0.0  # the median good channel's usual QRS

    def is_outdated(self, good: Mask) -> bool:
        """Whether the good leads are now mostly others than those that are watched."""
        if good is self._good_leads:
            return False
        return bool(4 * good[self._leads].sum() < min(good.sum(), WITNESSES))

    def advance(self, stop: int, good: Mask, final: bool) -> None:
        """Take in the samples before `stop`; if `final`, no more will follow."""
        if good is not self._good_leads:
            self._good_leads, self._good = good, np.tile(good[self._leads], 2)
        self._bands.advance(stop, final)

    def peaks(self, final: bool) -> list[Peak]:
        """The peaks that have become certain since the last call."""
        bands, radius = self._bands, self._radius
        if bands.n_frames <= self._searched:
            return []
        count, floor, stop = search(
            bands.rms, bands.oldest, self._searched, bands.n_frames, final, self._span, radius,
            self._size, self._clutter, self._good, self._weights, self._found,
        )  # fmt: skip
        peaks = []
        for frame, centroid, height, sharp in self._found[:count].tolist() if count else ():
            t_s = bands.time(centroid)
            fine = self._shapes.fine(t_s, self._weights, self._size) if height >= FAINT else 0.0
            peaks.append(Peak(t_s, int(frame), height, floor, sharp, fine))
            self._searched = int(frame) + radius
        # New weights can move a peak, so the searches overlap.
        self._searched = max(self._searched, stop - radius)
        self.searched_s = bands.time(stop)
        return peaks

    def course(self, beat: Peak, peak: Peak) -> Course:
        n_leads = len(self._leads)
        gains = np.sqrt(self._weights[:n_leads] + self._weights[n_leads:]) / self._size[n_leads:]
        return self._shapes.course(beat.t_s, peak.t_s, gains)

    def likeness(self, one: Peak, other: Peak) -> float | None:
        """The correlation of two peaks' waves at their best alignment; None if one is too old."""
        return self._bands.correlation(
            one.frame, other.frame, self._radius, self._weights, self._size
        )

    def measure(self, start_s: float) -> HeartScale | None:
        """The heart's own scales since `start_s`."""
        ecg, leads = self._signals.ecg, self._leads[self._good[: len(self._leads)]]
        start = min(max(ecg.start, self._signals.index(start_s)), ecg.stop)
        leads = leads[:: len(leads) // ENOUGH_LEADS + 1]
        return measure_heart(ecg.view(start, ecg.stop).take(leads, axis=1), self._signals.fs)

    def survey(self, start_s: float) -> Survey:
        return Survey(self._bands, self._shapes, self._good, start_s)

    def learn(self, start_s: float) -> None:
        """Take the greatest deflection since `start_s` for a beat, and search again from there."""
        self._searched = self._bands.frame(start_s)
        rms = self._bands.since(self._searched)
        self._clutter = CLUTTER_CREST * rms.mean(axis=0)
        self._n_beats = 0
        self._learn_from(self._searched, self._bands.n_frames, 0, 0)

    def remember(self, beat: Peak, previous: Peak | None) -> None:
        """Learn each channel's QRS size from a beat, and its clutter from the gap before it."""
        bands, near = self._bands, self._radius // 2
        gap_stop = beat.frame - 3 * near
        gap_start = gap_stop if previous is None else max(bands.oldest, previous.frame + 3 * near)
        start, stop = max(bands.oldest, beat.frame - near), beat.frame + near + 1
        self._learn_from(start, min(bands.n_frames, stop), gap_start, gap_stop)
        self._n_beats += 1

    def replace_last(self, beat: Peak) -> None:
        """The last beat was not one: learn from this peak instead."""
        self._n_beats -= 1
        self.remember(beat, None)

    def _learn_from(self, start: int, stop: int, gap_start: int, gap_stop: int) -> None:
        self.size_mv = _learn(
            self._bands.rms, start, stop, gap_start, gap_stop, self._good, self._sizes,
            self._n_beats, self.size_mv, self._size, self._clutter,
        )  # fmt: skip


@kernel
def _learn(
    rms: Floats, start: int, stop: int, gap_start: int, gap_stop: int, good: Mask, sizes: Floats,
    beat: int, size_mv: float, size: Floats, clutter: Floats,
) -> float:  # fmt: skip
    """Update `sizes` and `size` from a beat's frames, and `clutter` from a gap's, if it has any.

    Returns the new `size_mv`.
    """
    n_channels, newest, count = len(size), beat % MEMORY_BEATS, min(beat + 1, MEMORY_BEATS)
    for channel in range(n_channels):
        sizes[newest, channel] = 0.0
        clutter[channel] *= 1 - CLUTTER_RATE if gap_start < gap_stop else 1.0
    for frame in range(start, stop):
        row = frame & (len(rms) - 1)
        for channel in range(n_channels):
            value, most = rms[row, channel], sizes[newest, channel]
            sizes[newest, channel] = value if value > most else most
    for frame in range(gap_start, gap_stop):
        row, share = frame & (len(rms) - 1), CLUTTER_RATE * CLUTTER_CREST / (gap_stop - gap_start)
        for channel in range(n_channels):
            clutter[channel] += share * rms[row, channel]
    work, n_good = np.empty(max(count, n_channels)), 0
    for channel in range(n_channels):
        for k in range(count):
            work[k] = sizes[k, channel]
        # Below the median, so that large ectopic beats do not hide the normal ones.
        size[channel] = _ranked(work, count, count // 3)
    for channel in range(n_channels):
        work[n_good] = size[channel]
        n_good += good[channel]
    if n_good:
        size_mv = _ranked(work, n_good, (n_good - 1) // 2)
    for channel in range(n_channels):
        size[channel] = max(size[channel], SMALLEST_SHARE * size_mv + SMALLEST_MV)
    return size_mv


@inlined
def _ranked(values: Floats, count: int, rank: int) -> float:
    """What would be `values[rank]`, were the first `count` sorted."""
    found = 0.0
    for i in range(count):
        below = 0
        for j in range(count):
            below += values[j] < values[i]
        if below <= rank:
            found = max(found, values[i])
    return found
