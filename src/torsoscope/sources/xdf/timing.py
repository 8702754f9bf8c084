"""Gaps and markers, worked out from an XDF file's raw stamps and clock offsets."""

import math
from bisect import bisect_right
from collections.abc import Iterable, Iterator
from io import BufferedIOBase

import numpy as np

from torsoscope.core.arrays import Floats
from torsoscope.core.stream import Annotation, Gap
from torsoscope.sources.file_recording import Mark
from torsoscope.sources.gaps import MAX_HOLD_S, MIN_GAP_S, MIN_RESET_S, GapFinder, Step
from torsoscope.sources.xdf.compressed import open_bytes
from torsoscope.sources.xdf.index import Index, Stream

# A chunk that ends this near to when the next begins holds no gap, and need not be read.
_EVEN_S = MIN_GAP_S / 2
# A stamp or offset beyond this (30 000 years) is damage, and would overflow in sums.
_MAX_TIME_S = 1e12


def find_gaps(index: Index, signal: Stream, finder: GapFinder) -> list[Mark]:
    fs = finder.fs
    steps = [step for stamps in _stamps(index, signal, fs) for step in finder.feed(stamps)]
    return [(step.index, _gap(signal, step, fs)) for step in [*steps, *finder.finish()]]


def _stamps(index: Index, signal: Stream, fs: float) -> Iterator[Floats]:
    firsts, is_smooth = signal.first_stamps, False
    with open_bytes(index.path) as file:
        for number, first in enumerate(firsts):
            count = signal.count(number)
            excess_s = firsts[number + 1] - first - count / fs if number + 1 < len(firsts) else 1.0
            stamps = even = first + np.arange(count) / fs
            if not (is_smooth and abs(excess_s) < _EVEN_S):
                stamps = np.asarray(signal.chunk(file, number).stamps)
                # Inside a chunk of bursts the stamps are anything but even.
                is_near = np.allclose(stamps, even, rtol=0, atol=_EVEN_S)
                is_smooth = is_near and abs(excess_s) < _EVEN_S
            yield np.where(np.abs(stamps) < _MAX_TIME_S, stamps, np.nan)


def _gap(signal: Stream, step: Step, fs: float) -> Gap:
    """Across a reset of the sender's clock, the recorder's clock tells how long the gap was."""
    number = bisect_right(signal.starts, step.index - 1) - 1
    before = signal.first_stamps[number] + (step.index - signal.starts[number]) / fs
    following = signal.offsets[min(number + 1, len(signal.offsets) - 1)]
    shift_s = signal.clock_offset(following, before + step.step_s) - signal.clock_offset(
        signal.offsets[number], before
    )
    if not MIN_RESET_S < abs(shift_s) < _MAX_TIME_S:
        return step.gap()
    return Gap(max(0.0, step.step_s + shift_s), "the sender's clock was reset")


def marker_times(index: Index, stream: Stream) -> list[tuple[float, str]]:
    """A marker stream's samples as (recorder's time, text)."""
    samples = list(stream.texts)
    with open_bytes(index.path) as file:
        for number, offset in enumerate(stream.offsets):
            chunk = stream.chunk(file, number)
            for stamp, values in zip(np.asarray(chunk.stamps), chunk.data, strict=True):
                samples.append((offset, float(stamp), f"{values[0]:.10g}"))
    return [(stamp + stream.clock_offset(offset, stamp), text) for offset, stamp, text in samples]


def place_markers(index: Index, signal: Stream, markers: Iterable[tuple[float, str]]) -> list[Mark]:
    """Put each marker at the first sample stamped at or after it, or else at the last."""
    places = zip(signal.offsets, signal.first_stamps, strict=True)
    shifts = [signal.clock_offset(offset, stamp) for offset, stamp in places]
    begins = np.array(signal.first_stamps) + shifts
    # From the end, so that one wild stamp does not attract every later marker.
    begins = np.minimum.accumulate(begins[::-1])[::-1]
    marks: list[Mark] = []
    loaded, times = -1, np.empty(0)
    with open_bytes(index.path) as file:
        for time, text in sorted(marker for marker in markers if abs(marker[0]) < _MAX_TIME_S):
            number = max(0, int(np.searchsorted(begins, time, "right")) - 1)
            if number != loaded:
                loaded, stamps = number, np.asarray(signal.chunk(file, number).stamps)
                times = np.append(stamps + shifts[number], begins[number + 1 : number + 2])
            row = min(int(np.searchsorted(np.maximum.accumulate(times), time)), len(times) - 1)
            offset_s = time - float(times[row])
            sample = signal.starts[number] + row
            if offset_s < 0 and (more := _rest_of_burst(file, signal, sample)):
                # The stamp is that of the burst's last sample, and the others came before.
                later = max(0, more + math.ceil(offset_s * signal.fs))
                sample, offset_s = sample + later, offset_s + (more - later) / signal.fs
            marks.append((sample, Annotation(text, "trigger", offset_s)))
    return marks


def _rest_of_burst(file: BufferedIOBase, signal: Stream, sample: int) -> int:
    """How many samples after this one were stamped on its heels; one or two are just jitter."""
    number = bisect_right(signal.starts, sample) - 1
    skip, stamps = sample - signal.starts[number], np.empty(0)
    while number < len(signal.offsets) and len(stamps) < MAX_HOLD_S * signal.fs:
        stamps = np.append(stamps, np.asarray(signal.chunk(file, number).stamps)[skip:])
        ends = np.flatnonzero(~(stamps[1:] < stamps[:-1] + 0.5 / signal.fs))
        if len(ends):
            return int(ends[0]) if ends[0] > 2 else 0
        number, skip = number + 1, 0
    return 0
