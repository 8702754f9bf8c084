"""Weighs the channels, sums them to one envelope, and finds its peaks. `rms` is `Bands.rms`."""

import math

import numpy as np

from torsoscope.core.arrays import Floats, Mask
from torsoscope.core.kernels import inlined, kernel

# Noise peaks at about this many times its floor.
NOISE_CREST = 3.0
# Channels whose noise is under this fraction of their QRS count alike.
CLEAN = 0.12
# A channel counts for less once it exceeds the consensus by this factor, and never for double that.
OUTLIER = 2.0
# A peak this high, where a usual beat has 1, is reported as soon as it has fallen by half.
TALL = 0.75
# A peak's upper half reaches at most this many radii to either side.
HUMP = 2
# The noise floor is taken over this many stretches, each of which holds a moment between beats.
QUIET_SPANS = 3


@kernel
def search(
    rms: Floats, oldest: int, first: int, stop: int, final: bool, span: int, radius: int,
    size: Floats, clutter: Floats, good: Mask, weights: Floats, found: Floats,
) -> tuple[int, float, int]:  # fmt: skip
    """Fill `weights` anew, and `found` with the peaks that are certain from frame `first` on.

    Its rows are a peak's frame, its centroid, its height, and that in the sharp band alone.
    Returns their number, the noise floor, and the frame before which there is no other.
    """
    # A long search, after learning, is weighted by all that it covers.
    quiet = max(oldest, min(first, stop - QUIET_SPANS * span))
    floor = _weigh(rms, quiet, stop, span, size, clutter, good, weights)
    start = max(oldest, first - HUMP * radius)
    envelope, count, n_leads = _combine(rms, start, stop, size, weights), 0, len(size) // 2
    while True:
        index, centroid = _next_peak(envelope, first - start, radius, final)
        frame = start + index
        if centroid < 0:
            return count, floor, frame
        row, sharp = frame & (len(rms) - 1), 0.0
        for lead in range(n_leads):  # each has the weight of both its bands
            sharp += (weights[lead] + weights[n_leads + lead]) * rms[row, lead] / size[lead]
        found[count, 0], found[count, 1] = frame, start + centroid
        found[count, 2], found[count, 3] = envelope[index], sharp
        count, first = count + 1, frame + radius


@inlined
def _weigh(
    rms: Floats, start: int, stop: int, span: int, size: Floats, clutter: Floats, good: Mask,
    weights: Floats,
) -> float:  # fmt: skip
    """Fill `weights`, which sum to 1, and return the weighted noise floor of those frames.

    A channel's floor is the mean of its minima over stretches of `span` frames.
    """
    n_channels, n_frames = len(size), stop - start
    floor, lowest, n_spans = np.zeros(n_channels), np.empty(n_channels), max(1, n_frames // span)
    for part in range(n_spans):
        for channel in range(n_channels):
            lowest[channel] = math.inf
        for frame in range(part * n_frames // n_spans, (part + 1) * n_frames // n_spans):
            row = (start + frame) & (len(rms) - 1)
            for channel in range(n_channels):
                value, least = rms[row, channel], lowest[channel]
                lowest[channel] = value if value < least else least
        for channel in range(n_channels):
            floor[channel] += lowest[channel] / (n_spans * size[channel])
    total = level = 0.0
    for channel in range(n_channels):
        noise = max(clutter[channel] / size[channel], NOISE_CREST * floor[channel])
        power = noise * noise + CLEAN * CLEAN
        weights[channel] = 1 / (power * math.sqrt(power)) if good[channel] else 0.0
        total += weights[channel]
    for channel in range(n_channels):
        weights[channel] = weights[channel] / total if total else 0.0
        level += weights[channel] * floor[channel]
    return level


@inlined
def _combine(rms: Floats, start: int, stop: int, size: Floats, weights: Floats) -> Floats:
    """The weighted mean of `rms / size` over channels, with outlying channels held back."""
    gain, out = np.empty(len(size)), np.empty(stop - start)
    for channel in range(len(size)):
        gain[channel] = 1 / size[channel]
    for frame in range(len(out)):
        row = (start + frame) & (len(rms) - 1)
        consensus = total = 0.0
        for channel in range(len(size)):
            value = rms[row, channel] * gain[channel]
            consensus += weights[channel] * (value if value < 1.0 else 1.0)
        limit = OUTLIER * consensus
        for channel in range(len(size)):
            value = rms[row, channel] * gain[channel]
            total += weights[channel] * (limit * (2 - limit / value) if value > limit else value)
        out[frame] = total
    return out


@inlined
def _next_peak(envelope: Floats, first: int, radius: int, final: bool) -> tuple[int, float]:
    """The first peak from `first` on and the centroid of its upper half.

    The centroid is -1 if there is none yet; the frame is then where to look again.
    """
    for frame in range(first, len(envelope)):
        height = envelope[frame]
        is_peak = height > 0
        for other in range(max(0, frame - radius), frame + radius + 1):
            if other == len(envelope):
                if final:
                    break
                return frame, -1.0
            is_peak = is_peak and envelope[other] <= height
            if not is_peak or (other > frame and height > TALL and envelope[other] < height / 2):
                break
        if not is_peak:
            continue
        # The whole hump counts, so it does not matter which lobe of a wide QRS is the highest.
        start, stop, base = frame, frame + 1, height / 2
        while start > max(0, frame - HUMP * radius) and envelope[start - 1] > base:
            start -= 1
            if envelope[start] > height:  # a taller neighbour's hump
                start = max(0, frame - radius)
                break
        while stop < min(len(envelope), frame + HUMP * radius) and envelope[stop] > base:
            if envelope[stop] > height:
                stop = min(stop, frame + radius)
                break
            stop += 1
        if stop == len(envelope) and not final:
            return frame, -1.0
        mass = moment = 0.0
        for other in range(start, stop):
            excess = envelope[other] - base
            mass += excess
            moment += excess * other
        return frame, moment / mass
    return len(envelope), -1.0
