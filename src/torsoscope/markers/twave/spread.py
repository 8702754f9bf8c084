"""The 10th to 90th percentile of T peak and T end over leads; the median over like beats."""

from torsoscope.core.marker import Marker, Measured
from torsoscope.markers.twave.bounds import tangent_ends_s
from torsoscope.markers.twave.context import Context
from torsoscope.markers.twave.dispersion import MIN_LEADS
from torsoscope.markers.twave.numerics import central_spread, median
from torsoscope.markers.twave.papers import ORINI
from torsoscope.markers.twave.twave import TWave

MARKERS = (
    Marker(
        column="t_peak_spread_ms",
        label="Spread of T peak",
        unit="ms",
        meaning="10th to 90th percentile of the T peak's time over the leads",
        paper=ORINI,
        table="beat",
        min_leads=MIN_LEADS,
    ),
    Marker(
        column="t_end_spread_ms",
        label="Spread of T end",
        unit="ms",
        meaning="10th to 90th percentile of the T end's time over the leads",
        paper=ORINI,
        table="beat",
        min_leads=MIN_LEADS,
    ),
)


def compute(context: Context) -> Measured:
    spreads_ms = zip(*(beat.shared(_spreads_ms) for beat in context.run()), strict=True)
    measured = Measured()
    for marker, per_beat in zip(MARKERS, spreads_ms, strict=True):
        measured.put(marker.column, median(per_beat), f"needs a T wave in {MIN_LEADS} leads")
    return measured


def _spreads_ms(beat: TWave) -> tuple[float, float]:
    ends_s = tangent_ends_s(beat) if beat.as_papers else beat.marks.t_end_s
    return 1000 * central_spread(beat.marks.t_peak_s), 1000 * central_spread(ends_s)
