"""NDI's noise floor: what it would read if the heart were a perfect dipole.

VF has no silence to hear noise in, so it is the noise of the latest beats before it.
"""

import numpy as np

from torsoscope.core.arrays import Floats
from torsoscope.core.marker import Measured, floor_of
from torsoscope.core.settings import Settings
from torsoscope.markers.vf import ndi
from torsoscope.markers.vf.window import WindowView

MARKERS = (floor_of(ndi.MARKERS[0]),)
_COLUMN = MARKERS[0].column


def usual_power(samples: Floats, n_beats: int) -> Floats:
    """Each lead's variance in the quieter beats' stretches of `samples`, which may end in VF."""
    # About each stretch's mean, since the high-pass and the window's own mean take what is slower.
    powers = samples.reshape(n_beats, -1, samples.shape[1]).var(axis=1)
    # By whole beats: in one lead, slow noise is too often near zero for a median.
    quieter = np.argsort(powers.sum(axis=1))[: n_beats - n_beats // 3]
    return powers[quieter].mean(axis=0)


class Meter:
    def __init__(self, fs: float, n_leads: int, settings: Settings) -> None:
        pass

    def measure(self, window: WindowView, out: Measured) -> None:
        """Families go by name, so NDI has been measured."""
        if "ndi_pct" not in out.values:
            out.reasons[_COLUMN] = out.reasons.get("ndi_pct", "no NDI")
        elif window.noise_mv2 is None:
            out.reasons[_COLUMN] = "needs like beats before it, to hear the noise between them"
        else:
            # The three axes take their share of the noise with them.
            off_axes = 1 - ndi.DIPOLE_RANK / window.n_independent
            share = window.noise_mv2.dot(window.usable) * len(window.mv) / window.total_energy
            out.put(_COLUMN, 100 * off_axes * min(float(share), 1.0))
