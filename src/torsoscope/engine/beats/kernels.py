"""The envelope's inner loops. Arrays are (frames, channels); a channel is one band of a lead."""

import math

import numpy as np

from torsoscope.core.arrays import Floats, Ints, Mask
from torsoscope.core.kernels import kernel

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


@kernel
def pick(ecg: Floats, leads: Ints, out: Floats) -> None:
    """Fill `out` with `ecg[:, leads]`."""
    for i in range(len(out)):
        source, row = ecg[i], out[i]
        for lead in range(len(row)):
            row[lead] = source[np.uint64(leads[lead])]  # unsigned: no check for counting back


@kernel
def band_pass(ecg: Floats, centre: int, stride: int, taps: Floats, out: Floats) -> None:
    """Filter around rows `centre`, `centre + stride`, ...; the end rows are held.

    `taps` has an even and an odd column. `out` gets all leads through the first, then all
    through the second.
    """
    n_leads, reach = ecg.shape[1], len(taps) // 2
    for frame in range(len(out)):
        sharp, broad = out[frame, :n_leads], out[frame, n_leads:]
        middle = centre + frame * stride
        source, weight = ecg[middle], taps[reach, 0]
        for lead in range(n_leads):
            sharp[lead], broad[lead] = weight * source[lead], 0.0
        for away in range(1, reach + 1):
            before, after = ecg[max(middle - away, 0)], ecg[min(middle + away, len(ecg) - 1)]
            sharp_weight, broad_weight = taps[reach + away, 0], taps[reach + away, 1]
            for lead in range(n_leads):
                earlier, later = before[lead], after[lead]
                sharp[lead] += sharp_weight * (later + earlier)
                broad[lead] += broad_weight * (later - earlier)


@kernel
def smooth(band: Floats, centre: int, window: Floats, out: Floats) -> None:
    """Windowed RMS around rows `centre`, `centre + 1`, ...; the end rows are held."""
    for frame in range(len(out)):
        row = out[frame]
        row.fill(0.0)
        for tap in range(len(window)):
            index = centre + frame + tap - len(window) // 2
            source, weight = band[min(max(index, 0), len(band) - 1)], window[tap]
            for channel in range(len(row)):
                row[channel] += weight * source[channel] * source[channel]
        for channel in range(len(row)):
            row[channel] = math.sqrt(row[channel])


@kernel
def weigh(
    rms: Floats, span: int, size: Floats, clutter: Floats, good: Mask, weights: Floats
) -> float:
    """Fill `weights`, which sum to 1, and return the weighted noise floor of `rms`.

    A channel's floor is the mean of its minima over stretches of `span` frames.
    """
    n_channels, n_spans = len(size), max(1, len(rms) // span)
    floor, lowest = np.zeros(n_channels), np.zeros(n_channels)
    for part in range(n_spans):
        first, stop = part * len(rms) // n_spans, (part + 1) * len(rms) // n_spans
        for channel in range(n_channels):
            lowest[channel] = rms[first, channel]
        for frame in range(first + 1, stop):
            row = rms[frame]
            for channel in range(n_channels):
                value, least = row[channel], lowest[channel]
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


@kernel
def combine(rms: Floats, size: Floats, weights: Floats) -> Floats:
    """The weighted mean of `rms / size` over channels, with outlying channels held back."""
    gain, out = np.empty(len(size)), np.empty(len(rms))
    for channel in range(len(size)):
        gain[channel] = 1 / size[channel]
    for frame in range(len(out)):
        consensus = total = 0.0
        for channel in range(len(size)):
            value = rms[frame, channel] * gain[channel]
            consensus += weights[channel] * (value if value < 1.0 else 1.0)
        limit = OUTLIER * consensus
        for channel in range(len(size)):
            value = rms[frame, channel] * gain[channel]
            total += weights[channel] * (limit * (2 - limit / value) if value > limit else value)
        out[frame] = total
    return out


@kernel
def next_peak(envelope: Floats, first: int, radius: int, final: bool) -> tuple[int, float]:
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


@kernel
def correlate(longer: Floats, shorter: Floats, weights: Floats) -> float:
    """The highest correlation of `shorter` with any stretch of `longer`, over all channels."""
    best = 0.0
    for lag in range(len(longer) - len(shorter) + 1):
        cross = first = second = 0.0
        for frame in range(len(shorter)):
            for channel in range(len(weights)):
                a, b = longer[frame + lag, channel], shorter[frame, channel]
                cross += weights[channel] * a * b
                first += weights[channel] * a * a
                second += weights[channel] * b * b
        if cross > 0:
            best = max(best, cross / math.sqrt(first * second))
    return best


@kernel
def sharp_height(frame: Floats, size: Floats, weights: Floats) -> float:
    """One frame's height in the sharp band alone, each lead having both its bands' weight."""
    n_leads, total = len(frame) // 2, 0.0
    for lead in range(n_leads):
        total += (weights[lead] + weights[n_leads + lead]) * frame[lead] / size[lead]
    return total
