"""The time courses of stimulus and shock artefacts, in seconds since each began."""

import math

import numpy as np

from torsoscope.core.arrays import Floats
from torsoscope.simulation.scenario import Amplifier

PULSE_S = 0.002
# The amplifier's anti-alias filter rounds the pulse's edges.
EDGE_S = 0.0003
# The wire's polarization leaves a small tail of the other sign.
TAIL_SHARE, TAIL_S = 0.04, 0.004
STIMULUS_SPAN_S = 0.05

# A biphasic shock, the overloaded amplifier's quick recovery, and the electrodes' slow one.
SHOCK_PHASE_S = 0.006
OVERLOAD_S = 0.06
POLARIZATION_SHARE = 0.005
SHOCK_RECOVERY_S = 1.0
SHOCK_SPAN_S = 4.0
# In this many time constants a decay falls to one part in 10^7.
SETTLED = 16
# Ringing falls to 1/e in this many of its cycles, and has gone once it is below this.
RING_CYCLES, FADED_MV = 1.5, 0.05


def stimulus(since_s: Floats) -> Floats:
    def step(t_s: Floats) -> Floats:
        return 1 - np.exp(-np.maximum(t_s, 0) / EDGE_S)

    tail = TAIL_SHARE * np.exp(-np.maximum(since_s - PULSE_S, 0) / TAIL_S)
    return step(since_s) - (1 + tail) * step(since_s - PULSE_S)


def shock(since_s: Floats, polarization_s: float) -> Floats:
    """Its quick and its slow part, (samples, 2); each has its own pattern over the leads."""
    after_s = np.maximum(since_s, 0)
    quick = np.where(after_s < SHOCK_PHASE_S, -2, np.exp(-after_s / OVERLOAD_S))
    slow = POLARIZATION_SHARE * np.exp(-after_s / polarization_s)
    return np.column_stack([quick, slow]) * (since_s >= 0)[:, None]


def ringing(since_s: Floats, amplifier: Amplifier) -> Floats:
    """The filters' answer to the shock, or to the step at the end of its blanking."""
    cycles = amplifier.ring_hz * np.maximum(since_s - _blanked_s(amplifier), 0)
    return np.exp(-cycles / RING_CYCLES) * np.sin(2 * np.pi * cycles)


def shock_recovery_s(amplifier: Amplifier) -> float:
    """How long a shock spoils the signal."""

    def fading_s(size_mv: float, constant_s: float) -> float:
        return constant_s * math.log(max(size_mv / FADED_MV, 1))

    slow_s = fading_s(POLARIZATION_SHARE * amplifier.shock_mv, amplifier.polarization_s)
    ring_s = fading_s(amplifier.ring_mv, RING_CYCLES / amplifier.ring_hz)
    return max(SHOCK_RECOVERY_S, slow_s, _blanked_s(amplifier) + ring_s)


def shock_span_s(amplifier: Amplifier) -> float:
    """After this, nothing is left of it."""
    constant_s = max(amplifier.polarization_s, RING_CYCLES / amplifier.ring_hz)
    return max(SHOCK_SPAN_S, _blanked_s(amplifier) + SETTLED * constant_s)


def _blanked_s(amplifier: Amplifier) -> float:
    return amplifier.blank_s if amplifier.blank else 0.0
