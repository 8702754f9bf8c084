"""The time courses of stimulus and shock artefacts, in seconds since each began."""

import numpy as np

from torsoscope.core.arrays import Floats

PULSE_S = 0.002
# The amplifier's anti-alias filter rounds the pulse's edges.
EDGE_S = 0.0003
# The wire's polarization leaves a small tail of the other sign.
TAIL_SHARE, TAIL_S = 0.04, 0.004
STIMULUS_SPAN_S = 0.05

# A biphasic shock, the overloaded amplifier's quick recovery, and the electrodes' slow one.
SHOCK_PHASE_S = 0.006
OVERLOAD_S = 0.06
POLARIZATION_SHARE, POLARIZATION_S = 0.005, 0.25
SHOCK_RECOVERY_S = 1.0
SHOCK_SPAN_S = 4.0


def stimulus(since_s: Floats) -> Floats:
    def step(t_s: Floats) -> Floats:
        return 1 - np.exp(-np.maximum(t_s, 0) / EDGE_S)

    tail = TAIL_SHARE * np.exp(-np.maximum(since_s - PULSE_S, 0) / TAIL_S)
    return step(since_s) - (1 + tail) * step(since_s - PULSE_S)


def shock(since_s: Floats) -> Floats:
    """Its quick and its slow part, (samples, 2); each has its own pattern over the leads."""
    after_s = np.maximum(since_s, 0)
    quick = np.where(after_s < SHOCK_PHASE_S, -2, np.exp(-after_s / OVERLOAD_S))
    slow = POLARIZATION_SHARE * np.exp(-after_s / POLARIZATION_S)
    return np.column_stack([quick, slow]) * (since_s >= 0)[:, None]
