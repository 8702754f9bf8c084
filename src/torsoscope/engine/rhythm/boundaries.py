"""Where VF began or ended, once the verdict has changed: at the edge of unbroken activity.

Positions are samples of the history. Each function is given `noticed`, where the evidence for the
change began.
"""

import numpy as np

from torsoscope.core.arrays import Floats, Mask
from torsoscope.core.ring import RingBuffer

# Activity is the leads' mean absolute slope over this many samples; a pause is at least as long.
PAUSE = 14
# A pause has less than this share of the activity of the VF beside it.
PAUSE_SHARE = 0.3
# The least, usual and most that the evidence lags behind an onset, and behind an end.
ONSET_LAG = (50, 130, 300)
END_LAG = (0, 110, 280)
# The stretch of VF that pauses are compared with.
REFERENCE = 100


def _activity(ring: RingBuffer, leads: Mask, start: int, stop: int) -> Floats:
    """Entry i covers samples `start + i` to `start + i + PAUSE`."""
    slope = np.abs(np.diff(ring.view(start, stop)[:, leads], axis=0)).mean(axis=1)
    return np.convolve(slope, np.ones(PAUSE), "valid")


def onset(ring: RingBuffer, leads: Mask, readable_from: int, noticed: int) -> int:
    """The end of the last pause before the evidence began."""
    least, usual, most = ONSET_LAG
    start = max(ring.start, readable_from, noticed - most)
    activity = _activity(ring, leads, start, ring.stop)
    before = activity[: max(0, noticed - least - PAUSE - start)]
    pauses = np.flatnonzero(before < PAUSE_SHARE * np.median(activity[len(before) :][:REFERENCE]))
    return start + int(pauses[-1]) + PAUSE if len(pauses) else max(readable_from, noticed - usual)


def end(ring: RingBuffer, leads: Mask, readable_from: int, noticed: int) -> int:
    """Where pauses become frequent, if there is VF before them to compare them with."""
    least, usual, most = END_LAG
    start = max(ring.start, readable_from, noticed - most - REFERENCE)
    activity = _activity(ring, leads, start, ring.stop)
    paused = activity[REFERENCE:] < PAUSE_SHARE * np.median(activity[:REFERENCE])
    searched = paused[: max(0, noticed - least - start - REFERENCE)]
    if searched.any():
        # VF slows before it stops, and may pause once on the way.
        share_after = paused[searched.argmax() :].mean()
        surplus = np.cumsum(searched - share_after / 2)
        return start + REFERENCE + int(surplus.argmin())
    return max(readable_from, noticed - usual)
