"""The V-index: the spatial SD of repolarization times, from beat-to-beat changes of the T wave."""

from torsoscope.core.marker import Marker, Measured
from torsoscope.markers.twave.context import Context
from torsoscope.markers.twave.papers import ORINI
from torsoscope.markers.twave.twave import UnmeasurableError

MARKERS = (
    Marker(
        column="v_index_ms",
        label="V-index",
        unit="ms",
        meaning="Estimated SD of repolarization times across the ventricles",
        paper=ORINI,
        table="beat",
        min_leads=3,
        featured=5,
    ),
)


def compute(context: Context) -> Measured:
    raise UnmeasurableError("needs 46 like beats")
