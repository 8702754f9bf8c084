"""Which sock and catheter channels can be measured, and which are bipolar."""

import re

import numpy as np

from torsoscope.core.arrays import Floats, Mask
from torsoscope.core.kernels import kernel
from torsoscope.core.montage import Electrode

# EP labs name a bipole by its two poles ("CS 1-2", "A1-A2") or its place ("His d", "RV prox").
_BIPOLAR_LABEL = re.compile(r"\d\s*[-–,/]\s*[a-z]*\d|[\s_-](d|m|p|dist|mid|prox|bi)[a-z]*$", re.I)
# A channel that spans less is not connected.
FLAT_MV = 0.05
# Just inside a BioSemi's range, where its saturated channels settle.
RAIL_MV = 250.0
# A channel that spends this share of the time exactly at its highest or lowest is clipped.
CLIPPED_SHARE = 0.04
# A sine obeys x(t - lag) + x(t + lag) = c x(t). No electrogram leaves so little unexplained.
SINE_LAG_S = 0.02
SINE_RESIDUAL_SHARE = 0.005
# The checks read the signal at about this rate.
CHECK_HZ = 500.0


def is_bipolar(electrode: Electrode) -> bool:
    return electrode.group == "catheter" and _BIPOLAR_LABEL.search(electrode.label) is not None


@kernel
def physiological(mv: Floats, fs: float) -> Mask:
    """Per channel of (samples, channels): not flat, railed, clipped or a calibration sine."""
    n_rows, n_leads = mv.shape
    step, lag = max(1, int(fs / CHECK_HZ)), max(1, round(SINE_LAG_S * fs))
    lowest, highest = np.full(n_leads, np.inf), np.full(n_leads, -np.inf)
    for i in range(0, n_rows, step):
        for lead in range(n_leads):
            lowest[lead] = min(lowest[lead], mv[i, lead])
            highest[lead] = max(highest[lead], mv[i, lead])

    # The sine's equation is tested on differences, which lose the offset.
    clipped, xx, xy, yy = np.zeros(n_leads), np.zeros(n_leads), np.zeros(n_leads), np.zeros(n_leads)
    for i in range(0, n_rows, step):
        for lead in range(n_leads):
            clipped[lead] += (mv[i, lead] == lowest[lead]) | (mv[i, lead] == highest[lead])
    for i in range(0, n_rows - 3 * lag, step):
        for lead in range(n_leads):
            x = mv[i + 2 * lag, lead] - mv[i + lag, lead]
            y = mv[i + 3 * lag, lead] - mv[i, lead] - x
            xx[lead] += x * x
            xy[lead] += x * y
            yy[lead] += y * y

    usable = np.zeros(n_leads, np.bool_)
    for lead in range(n_leads):
        usable[lead] = (
            highest[lead] - lowest[lead] > FLAT_MV
            and max(highest[lead], -lowest[lead]) < RAIL_MV
            and clipped[lead] - 2 < CLIPPED_SHARE * n_rows / step
            and yy[lead] - xy[lead] ** 2 / xx[lead] > SINE_RESIDUAL_SHARE * xx[lead]
        )
    return usable
