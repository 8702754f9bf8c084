"""A beat with its wave boundaries: what the T-wave and sock markers are measured on."""

from msgspec import Struct

from torsoscope.core.arrays import Floats, Mask
from torsoscope.core.results import BeatKind, Marks, Wave


class DelineatedBeat(Struct, frozen=True, kw_only=True):
    t_s: float  # the QRS fiducial
    kind: BeatKind
    rr_ms: float | None
    # All-lead boundaries; None where there is none.
    qrs_on_s: float | None = None
    qrs_end_s: float | None = None
    t_on_s: float | None = None
    t_peak_s: float | None = None
    t_end_s: float | None = None
    # The chance, from 0 to 1, that `t_end_s` is near where a cardiologist would put it.
    t_end_confidence: float | None = None
    # Why there is no all-lead T wave.
    reason: str = ""
    # Leads that were usable over the whole beat.
    good: Mask
    marks: Marks
    # Per lead: +1 for an upright T wave, -1 for an inverted one, 0 for none.
    polarity: Floats
    # From before the QRS onset to the close of the T-wave search window. None: not measurable.
    wave: Wave | None
