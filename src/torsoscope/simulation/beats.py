"""Action potentials of organized beats. Potentials run from 0 (rest) to 1, (samples, sources)."""

import numpy as np
from msgspec import Struct

from torsoscope.core.arrays import Floats, Singles
from torsoscope.simulation.seeding import generator

# On a human time scale.
DOWNSTROKE_MS = 40.0
P_WAVE_SD_MS = 17.0
LEFT_ATRIUM_DELAY_MS = 35.0
# The T wave has ended when this much of the mean action potential is left.
T_END_LEVEL = 0.01
# In downstroke times after its repolarization time, a patch is at rest to one part in 10^8.
SETTLED = 3.0
# Early repolarization takes this share of the mean action potential, and its time constant grows
# by this much with each SD of a patch's duration. Its gradient makes a rodent's J wave.
EARLY_TIME_SHARE, EARLY_SPREAD = 0.16, 0.45


class Pattern(Struct, frozen=True):
    """Each patch's times, in seconds from QRS onset. Like beats share one."""

    activation_s: Floats
    # The steepest point of the downstroke.
    repolarization_s: Floats
    upstroke_s: float
    downstroke_s: float
    t_end_s: float
    # How much of the action potential is lost straight after the upstroke.
    early_share: float = 0.0

    def early_loss(self, since_s: Floats) -> Floats:
        duration_s = self.repolarization_s - self.activation_s
        order = (duration_s - duration_s.mean()) / max(duration_s.std(), 0.05 * duration_s.mean())
        constant_s = EARLY_TIME_SHARE * duration_s.mean() * np.exp(EARLY_SPREAD * order)
        excited_s = np.maximum(np.subtract.outer(since_s, self.activation_s), 0)
        return self.early_share * (1 - np.exp(-excited_s / constant_s))


class Excitation(Struct, frozen=True):
    """One ventricular beat."""

    onset_s: float
    pattern: Pattern
    # Added to every repolarization time: the effect of the heart's recent rate.
    delay_s: float
    jitter_s: float
    # With the recording's seed, this decides the jitter.
    number: int

    @property
    def span_s(self) -> tuple[float, float]:
        pattern = self.pattern
        last_s = pattern.repolarization_s.max() + self.delay_s + 5 * self.jitter_s
        return (
            self.onset_s - 6 * pattern.upstroke_s,
            self.onset_s + float(last_s) + SETTLED * pattern.downstroke_s,
        )

    def repolarization_s(self, seed: int) -> Floats:
        """From QRS onset, with this beat's jitter."""
        steady = self.pattern.repolarization_s + self.delay_s
        jitter = generator(seed, "jitter", self.number).standard_normal(len(steady))
        return steady + self.jitter_s * jitter

    def potentials(self, t_s: Floats, seed: int, sharpness: float) -> Singles:
        """With a `sharpness` of 1 a patch's mean; with more, that of a spot within it."""
        pattern, since_s = self.pattern, t_s - self.onset_s
        downstroke_s = pattern.downstroke_s / sharpness
        potential = _remaining(since_s, self.repolarization_s(seed), downstroke_s)
        rising = np.searchsorted(since_s, pattern.activation_s.max() + 8 * pattern.upstroke_s)
        upstroke = _past(since_s[:rising], pattern.activation_s, pattern.upstroke_s / sharpness)
        potential[:rising] *= 0.5 + 0.5 * np.tanh(upstroke)
        if pattern.early_share:
            potential *= 1 - pattern.early_loss(since_s)
        return potential


class PWave(Struct, frozen=True):
    onset_s: float
    time_scale: float

    @property
    def span_s(self) -> tuple[float, float]:
        return self.onset_s - 0.05 * self.time_scale, self.onset_s + 0.16 * self.time_scale

    def potentials(self, t_s: Floats) -> Floats:
        """The strength of the right and the left atrium's dipole."""
        since_ms = 1000 * (t_s - self.onset_s) / self.time_scale
        peaks_ms = 2 * P_WAVE_SD_MS + np.array([0, LEFT_ATRIUM_DELAY_MS])
        return np.exp(-0.5 * (np.subtract.outer(since_ms, peaks_ms) / P_WAVE_SD_MS) ** 2)


def t_end_s(repolarization_s: Floats, downstroke_s: float) -> float:
    grid_s = np.linspace(repolarization_s.mean(), repolarization_s.max() + 2 * downstroke_s, 64)
    left = _remaining(grid_s, repolarization_s, downstroke_s).mean(axis=1)
    return float(np.interp(-T_END_LEVEL, -left, grid_s))


def _remaining(t_s: Floats, repolarization_s: Floats, downstroke_s: float) -> Singles:
    """A Gompertz curve: a sagging plateau, then a fall that is steepest at the given time."""
    return np.exp(-np.exp(np.minimum(_past(t_s, repolarization_s, downstroke_s), SETTLED)))


def _past(t_s: Floats, moments_s: Floats, unit_s: float) -> Singles:
    """How many units each sample lies after each patch's moment."""
    return np.subtract.outer(
        (t_s / unit_s).astype(np.float32), (moments_s / unit_s).astype(np.float32)
    )
