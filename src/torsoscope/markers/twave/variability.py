"""How much Tpeak-Tend varies from beat to beat."""

import math

import numpy as np

from torsoscope.core.arrays import Floats
from torsoscope.core.kernels import kernel
from torsoscope.core.marker import Marker, Measured
from torsoscope.markers.twave.context import Context, put_leads
from torsoscope.markers.twave.papers import MEO_REPOLARIZATION

MARKERS = (
    Marker(
        column="sd_tpeak_tend_ms",
        label="SD of Tpeak-Tend",
        unit="ms",
        meaning="Beat-to-beat variability of Tpeak-Tend over the latest like beats",
        paper=MEO_REPOLARIZATION,
        table="beat",
        per_lead=True,
    ),
)


def compute(context: Context) -> Measured:
    measured = Measured()
    intervals_ms = np.array([beat.tpeak_tend_ms for beat in context.run()])
    reason = "no lead has a T wave in most beats"
    put_leads(measured, "sd_tpeak_tend_ms", _sd_over_beats(intervals_ms), reason)
    return measured


@kernel
def _sd_over_beats(values: Floats) -> Floats:
    """Sample SD of (beats, leads), for leads measured in the last beat and in most of them."""
    n_beats, n_leads = values.shape
    sd = np.zeros(n_leads)
    for lead in range(n_leads):
        count, total, squares = 0, 0.0, 0.0
        for beat in range(n_beats):
            offset = values[beat, lead] - values[n_beats - 1, lead]
            if not math.isnan(offset):
                count += 1
                total += offset
                squares += offset * offset
        variance = max(squares - total * total / count, 0.0) / (count - 1)
        sd[lead] = math.sqrt(variance) if 2 * count > n_beats else math.nan
    return sd
