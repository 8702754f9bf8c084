"""The 10th to 90th percentile of T peak and T end over leads; the median over like beats."""

import numpy as np

from torsoscope.core.arrays import Floats
from torsoscope.core.marker import Marker, Measured
from torsoscope.markers.twave.bounds import tangent_ends_s
from torsoscope.markers.twave.context import Context
from torsoscope.markers.twave.dispersion import MIN_LEADS
from torsoscope.markers.twave.numerics import median, quantile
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
    # (beats, peak and end, leads)
    times_s = np.array([(beat.marks.t_peak_s, _ends_s(beat)) for beat in context.run()])
    spreads_ms = 1000 * (quantile(times_s, 0.9) - quantile(times_s, 0.1))
    spreads_ms[np.isfinite(times_s).sum(axis=-1) < MIN_LEADS] = np.nan
    measured = Measured()
    for marker, per_beat in zip(MARKERS, spreads_ms.T.tolist(), strict=True):
        measured.put(marker.column, median(per_beat), f"needs a T wave in {MIN_LEADS} leads")
    return measured


def _ends_s(beat: TWave) -> Floats:
    return beat.shared(tangent_ends_s) if beat.as_papers else beat.marks.t_end_s
