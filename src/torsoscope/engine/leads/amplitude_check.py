"""Warns of a signal whose size suggests a wrong unit."""

import numpy as np

from torsoscope.core.results import Event
from torsoscope.engine.signals import Signals

# Long enough to hold a beat at 30 a minute.
CHECK_AFTER_S = 3.0
# Peak to peak, in the typical surface lead.
PLAUSIBLE_MV = (0.02, 20.0)


def check_amplitude(signals: Signals) -> list[Event]:
    ring = signals.vf
    if not signals.leads.surface or ring.stop == 0:
        return []
    spans, good = np.ptp(ring.view(ring.start, ring.stop), axis=0), signals.blocks[-1].good
    typical_mv = float(np.median(spans[good] if good.any() else spans))
    if PLAUSIBLE_MV[0] <= typical_mv <= PLAUSIBLE_MV[1]:
        return []
    text = (
        f"The typical lead spans {typical_mv:.3g} mV, which is implausible for a surface ECG. "
        "Check the unit and the electrodes."
    )
    return [Event(signals.time(ring.stop), "warning", text)]
