"""A T wave that the analysis did not find, from the T end that a person has placed."""

import numpy as np
from msgspec.structs import replace

from torsoscope.core.arrays import Floats
from torsoscope.core.delineated import DelineatedBeat

# After the QRS end, the least room for a T wave; that of a mouse.
SHORTEST_T_MS = 10
_FEWEST_SAMPLES = 5
# Of the span from QRS end to T end: the part that is smoothed over, and the part that is too
# early for a peak, since the QRS's tail is often taller than a T wave that was missed.
_SMOOTHED, _TOO_EARLY = 0.1, 0.3
# The T onset is where the wave last lay below this share of its rise.
_ONSET_SHARE = 0.1


def with_t_end(found: DelineatedBeat, after_ms: float, lead: int | None) -> DelineatedBeat:
    """In one `lead`, or in all. Marks that were found stay; onset and peak come from the signal."""
    if (wave := found.wave) is None:
        return found
    last_s = wave.start_s + (len(wave.mv) - 1) / wave.fs
    end_s = min(found.t_s + after_ms / 1000, last_s)
    first, last = (
        round((t_s - wave.start_s) * wave.fs) for t_s in (found.qrs_end_s or found.t_s, end_s)
    )
    if last - first < _FEWEST_SAMPLES or not found.good.any():
        return found
    mv = _smoothed(np.nan_to_num(wave.mv[first : last + 1]))
    times_s = wave.start_s + (first + np.arange(len(mv))) / wave.fs

    marks, polarity = found.marks, found.polarity.copy()
    onsets, peaks, ends = marks.t_on_s.copy(), marks.t_peak_s.copy(), marks.t_end_s.copy()
    reasons = list(marks.reasons)
    for place in np.flatnonzero(found.good & np.isnan(ends)):
        if lead in (None, place):
            onset, peak = _onset_and_peak(np.abs(mv[:, place]))
            onsets[place], peaks[place], ends[place] = times_s[onset], times_s[peak], end_s
            polarity[place], reasons[place] = np.sign(mv[peak, place]), ""
    marks = replace(marks, t_on_s=onsets, t_peak_s=peaks, t_end_s=ends, reasons=tuple(reasons))
    found = replace(found, marks=marks, polarity=polarity)
    if lead is not None or found.t_end_s is not None:
        return found
    onset, peak = _onset_and_peak(np.linalg.norm(mv[:, found.good], axis=1))
    peak_s = found.t_peak_s if found.t_peak_s and found.t_peak_s < end_s else float(times_s[peak])
    onset_s = min(found.t_on_s or float(times_s[onset]), peak_s)
    return replace(found, t_on_s=onset_s, t_peak_s=peak_s, t_end_s=end_s, reason="")


def _smoothed(mv: Floats) -> Floats:
    half = round(_SMOOTHED * len(mv) / 2)
    padded = np.pad(mv, ((half, half), (0, 0)), mode="edge")
    windows = np.lib.stride_tricks.sliding_window_view(padded, 2 * half + 1, axis=0)
    return np.asarray(windows.mean(axis=-1))


def _onset_and_peak(size: Floats) -> tuple[int, int]:
    early = round(_TOO_EARLY * len(size))
    peak = early + int(size[early:-1].argmax())
    lowest = size[: peak + 1].min()
    low = np.flatnonzero(size[:peak] <= lowest + _ONSET_SHARE * (size[peak] - lowest))
    return int(low[-1]) if len(low) else 0, peak
