"""The non-dipolar component index: 100 × (1 − three largest σ² / all σ²)."""

import numpy as np

from torsoscope.core.arrays import Floats
from torsoscope.core.kernels import lean_kernel
from torsoscope.core.marker import Marker, Measured
from torsoscope.core.settings import Settings
from torsoscope.markers.vf.axes import LeadingAxes
from torsoscope.markers.vf.window import PAPER, WindowView

DIPOLE_RANK = 3
MARKERS = (
    Marker(
        column="ndi_pct",
        label="NDI",
        unit="%",
        meaning="Share of the signal's energy that one dipole cannot explain",
        paper=PAPER,
        table="window",
        min_leads=DIPOLE_RANK + 1,
        decimals=2,
        per_lead=True,
        featured=1,
    ),
)

# Mean square, in mV², below which a window holds nothing but rounding.
SILENT_MV2 = 1e-18


class Meter:
    def __init__(self, fs: float, n_leads: int, settings: Settings) -> None:
        self._axes = LeadingAxes(n_leads, DIPOLE_RANK)

    def measure(self, window: WindowView, out: Measured) -> None:
        if window.n_independent <= DIPOLE_RANK:
            out.reasons["ndi_pct"] = f"needs {DIPOLE_RANK + 1} leads"
            return
        if window.total_energy < SILENT_MV2 * window.mv.size:
            out.reasons["ndi_pct"] = "no signal"
            return
        values, vectors = self._axes.find(window)
        dipolar = sum(values[:DIPOLE_RANK].tolist())
        out.put("ndi_pct", 100 * max(0.0, 1 - dipolar / window.total_energy))
        out.per_lead["ndi_pct"] = per_lead = np.empty(len(vectors))
        _unexplained_pct(values, vectors, window.energy, per_lead)


@lean_kernel
def _unexplained_pct(values: Floats, vectors: Floats, energy: Floats, out: Floats) -> None:
    for lead in range(len(energy)):
        explained = 0.0
        for axis in range(DIPOLE_RANK):
            explained += values[axis] * vectors[lead, axis] ** 2
        share = 1 - explained / energy[lead]
        out[lead] = np.nan if energy[lead] == 0 else 100 * share if share > 0 else 0.0
