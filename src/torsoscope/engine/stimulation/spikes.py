"""Pacing spikes: found on the wide-band signal and bridged before any filter can smear them.

A spike is a deflection that many leads show at once, that stands far above their high-frequency
noise, that is sharper than any QRS, and that is over within the look-ahead.
"""

import math
from collections import deque

import numpy as np

from torsoscope.core.arrays import Floats, Ints, Mask
from torsoscope.core.kernels import kernel, lean_kernel
from torsoscope.core.species import SPECIES, Species
from torsoscope.engine.beats.lead_sample import sample_leads
from torsoscope.engine.stimulation.rates import lowest_rate_hz, spike_time_share

# Times and rates hold down to a rabbit's QRS, and shrink with a narrower one.
LOOKAHEAD_S = 0.012
# No bridge is shorter: a stimulator's pulse lasts up to 2 ms, whatever the heart.
SHORTEST_BRIDGE_S = 0.004
# The spacing of the high-pass's taps. It responds most near 250 Hz and not at all to mains.
TAP_S = 0.002
MAINS_HZ = (50.0, 60.0)
N_TAPS = 3 + 2 * len(MAINS_HZ)
# A spike reaches the whole body, so this many leads, evenly spread, are enough to watch.
WITNESSES = 32
# The share of them that must agree; one electrode's pop stays below it.
QUORUM = 0.3
# A lead's high-passed spike exceeds this, ...
SMALLEST_MV = 0.07
# ... this multiple of its mean noise over about NOISE_S, ...
OVER_NOISE = 10.0
NOISE_S = 0.5
# ... and this multiple of anything just before, which a burst of muscle noise does not.
OVER_RECENT = 3.0
# The share of the deflection that passes the high-pass: 1 for a single sample, 0.4 for a spike
# behind an EP recorder's 150 Hz filter, under 0.2 for a rabbit's QRS.
SHARPNESS = 0.24
# The deflection falls back to this share of its peak; otherwise it is a step.
REMAINDER = 0.45
# Each lead's correlation with the most typical one, in slopes over at least this long.
UNISON, SLOPE_S = 0.8, 0.0004
# A spike this high is a stimulus by itself. A lower one may be a glitch, unless it recurs, ...
CERTAIN_MV = 0.3
RECURS_S = 2.1
# ... and one under this share of those just before it comes from another device.
FOREIGN = 0.4
# The stretch before a spike that gives its background: two mains cycles.
BACKGROUND_S = 0.04
# Mains is carried through the bridge if it explains this much of that stretch.
MAINS_SHARE = 0.7
# The spike begins where it passes this share of its peak.
EDGE = 0.1


@kernel
def _high_pass(
    wide: Floats, first: int, leads: Ints, taps: Floats, stride: int, out: Floats
) -> None:
    """The rectified high-pass of `leads`, centred on rows `first`, `first + 1`, ..."""
    n_leads, reach = len(leads), N_TAPS // 2 * stride
    # Side by side and flat, the leads make one long loop, which vectorises.
    near, total = np.empty((len(out) + 2 * reach) * n_leads), out.reshape(-1)
    for row in range(len(out) + 2 * reach):
        source, target = wide[first - reach + row], near[row * n_leads :]
        for column in range(n_leads):
            target[column] = source[np.uint64(leads[column])]
    apart = np.uint64(stride * n_leads)
    for i in range(len(total)):
        value = 0.0
        for tap in range(N_TAPS):
            value += taps[tap] * near[np.uint64(i) + np.uint64(tap) * apart]
        total[i] = abs(value)


@lean_kernel
def _watch(sharp: Floats, noise: Floats, rate: float, quorum: int) -> int:
    """Follow each lead's `noise`, up to the first row where a quorum stands out; -1 if none."""
    for row in range(len(sharp)):
        votes = 0
        for column in range(len(noise)):
            limit = max(SMALLEST_MV, OVER_NOISE * noise[column])
            votes += sharp[row, column] > limit
            noise[column] += rate * (min(sharp[row, column], limit) - noise[column])
        if votes >= quorum:
            return row
    return -1


class SpikeFinder:
    """Finds and blanks the pacing spikes of one unbroken stretch."""

    def __init__(self, fs: float, n_leads: int, species: Species = SPECIES["human"]) -> None:
        self._fs = fs
        self._sought = fs >= lowest_rate_hz(species)
        if not self._sought:
            return
        scale = spike_time_share(species)
        self._stride = max(1, math.floor(TAP_S * scale * fs + 0.25))
        self._taps = np.array([1.0, -2.0, 1.0])
        for hz in MAINS_HZ:
            notch = [1, -2 * math.cos(2 * math.pi * hz * self._stride / fs), 1]
            self._taps = np.convolve(self._taps, notch)
        self._taps /= np.abs(self._taps).max()
        self._reach = len(self._taps) // 2 * self._stride
        self._lookahead = math.ceil(max(LOOKAHEAD_S * scale, SHORTEST_BRIDGE_S) * fs)
        self._background = round(BACKGROUND_S * fs)
        self._mains = [_Mains(hz / fs, self._background, 2 * self._lookahead) for hz in MAINS_HZ]
        self._good = bytes(n_leads)
        self._leads = np.zeros(0, dtype=np.int64)
        self._quorum = 0
        self._noise = np.zeros(0)
        self._resume = 0  # where the next search starts, in rows after its `first`
        self._now_s = 0.0
        self._recent: deque[tuple[float, float]] = deque(maxlen=8)  # (time in s, height in mV)

    def scan(self, wide: Floats, first: int, stop: int, good: Mask) -> list[tuple[int, int]]:
        """Blank the spikes that begin in rows `first` to `stop`; return the stimuli among them.

        `wide` is (samples, leads) in mV, with 50 ms before `first` and the look-ahead after `stop`.
        Each stimulus is given as its first and last blanked row.
        """
        if not self._sought or stop <= first:
            return []
        if good.tobytes() != self._good:
            self._choose_leads(wide, first, stop, good)
        self._now_s += (stop - first) / self._fs
        stimuli = []
        row = first + self._resume
        while self._quorum and row < stop:
            rate = 1 / (NOISE_S * self._fs)
            hit = _watch(self._sharp(wide, row, stop), self._noise, rate, self._quorum)
            if hit < 0:
                break
            row += hit
            spike = self._examine(wide, row)
            if spike is None:
                row += self._stride
                continue
            onset = max(spike[0], first)
            if onset >= stop:
                break  # the high-pass answers early; the next call has the whole spike
            row = onset + self._lookahead
            self._bridge(wide, onset, row)
            if self._is_stimulus(spike[1]):
                stimuli.append((onset, row - 1))
            row += self._reach
        self._resume = max(0, row - stop)
        return stimuli

    def _choose_leads(self, wide: Floats, first: int, stop: int, good: Mask) -> None:
        self._good = good.tobytes()
        self._leads = sample_leads(good, WITNESSES)
        count = len(self._leads)
        self._quorum = max(math.ceil(QUORUM * count), 2 if count > 2 else min(count, 1))
        self._noise = np.median(self._sharp(wide, first, stop), axis=0)

    def _sharp(self, wide: Floats, first: int, stop: int) -> Floats:
        out = np.empty((stop - first, len(self._leads)))
        _high_pass(wide, first, self._leads, self._taps, self._stride, out)
        return out

    def _examine(self, wide: Floats, row: int) -> tuple[int, float] | None:
        """The first row and height in mV of what stands out at `row`, if it is a spike."""
        start = row - 2 * self._stride
        sharp = self._sharp(wide, row, min(row + 2 * self._reach, len(wide) - self._reach))
        before = self._sharp(wide, max(self._reach, start - self._background), start)
        peak = sharp.max(axis=0)
        votes = peak > np.maximum(OVER_RECENT * before.max(axis=0), SMALLEST_MV)
        if votes.sum() < self._quorum:
            return None
        stop = min(len(wide), row + self._lookahead + self._stride)
        signal = self._without_mains(wide[start - self._background : stop, self._leads])
        # Measured from where the signal was heading, since an S2 sits on a steep T wave.
        level = signal[self._background - 1]
        slope = (level - signal[self._background - 1 - self._reach]) / self._reach
        steps = np.arange(1, stop - start + 1)[:, None]
        deflection = signal[self._background :] - level - slope * steps
        top = np.abs(deflection).argmax(axis=0)
        deflection *= np.sign(deflection[top, np.arange(len(top))])
        height = deflection.max(axis=0)
        remainder = np.where(steps > top, deflection, np.inf).min(axis=0)
        votes &= (peak > SHARPNESS * height) & (remainder < REMAINDER * height)
        if votes.sum() >= self._quorum:
            votes[votes] = _in_unison(deflection[:, votes], max(1, round(SLOPE_S * self._fs)))
        if votes.sum() < self._quorum:
            return None
        course = np.abs(deflection[:, votes]).sum(axis=1)
        onset = start + int(np.argmax(course > EDGE * course.max()))
        return onset, float(np.sort(height[votes])[-self._quorum])

    def _is_stimulus(self, height_mv: float) -> bool:
        recent = [mv for t_s, mv in self._recent if self._now_s - t_s < RECURS_S]
        self._recent.append((self._now_s, height_mv))
        if height_mv >= CERTAIN_MV:
            return True
        return bool(recent) and height_mv > FOREIGN * max(recent)

    def _without_mains(self, signal: Floats) -> Floats:
        """`signal`, which begins with the background, less the mains found in that."""
        share, mains = max((model.fit(signal) for model in self._mains), key=lambda fit: fit[0])
        return signal - mains if share > MAINS_SHARE else signal

    def _bridge(self, wide: Floats, onset: int, stop: int) -> None:
        """A straight line, with the mains carried on so that its removal leaves no trace."""
        clean = self._without_mains(wide[onset - self._background : stop + 1])
        clean = clean[self._background - 1 :]
        line = np.linspace(clean[0], clean[-1], len(clean))
        wide[onset:stop] += (line - clean)[1:-1]


def _in_unison(deflection: Floats, lag: int) -> Mask:
    """The leads that follow one time course. A wavefront passing under a sock does not."""
    slopes = deflection.copy()
    slopes[lag:] -= deflection[:-lag]
    slopes /= np.linalg.norm(slopes, axis=0)
    alike = np.abs(slopes.T @ slopes) > UNISON
    return alike[alike.sum(axis=1).argmax()]


class _Mains:
    """Fits a sine, on top of a parabola, to the first `background` rows and continues it."""

    def __init__(self, cycles_per_row: float, background: int, beyond: int) -> None:
        phase = 2 * np.pi * cycles_per_row * np.arange(background + beyond)
        self._waves = np.column_stack([np.sin(phase), np.cos(phase)])
        self._trend = np.linalg.qr(np.vander(np.linspace(-1, 1, background), 3))[0]
        self._seen = self._detrended(self._waves)
        self._solve = np.linalg.pinv(self._seen)

    def _detrended(self, signal: Floats) -> Floats:
        background = signal[: len(self._trend)]
        return background - self._trend @ (self._trend.T @ background)

    def fit(self, signal: Floats) -> tuple[float, Floats]:
        """The share of the background that the sine explains, and the sine over all rows."""
        rest = self._detrended(signal)
        amplitudes = self._solve @ rest
        explained, total = np.sum((self._seen @ amplitudes) ** 2), np.sum(rest**2)
        return float(explained / total) if total else 0.0, self._waves[: len(signal)] @ amplitudes
