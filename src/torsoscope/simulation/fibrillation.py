"""VF as re-entrant waves, described by their phase.

The muscle carries a complex field. Its angle says where each patch is in its action potential,
and its zeros are the cores that the waves turn around. At first one drifting rotor dominates; in
the break-up, short wavelets take over and the cores multiply. The field is a function of time, so
any stretch can be computed without the ones before it.
"""

import numpy as np

from torsoscope.core.arrays import Floats, Singles
from torsoscope.simulation.seeding import generator, log_uniform
from torsoscope.simulation.truth import TrueEpisode

# Wavelengths in mm: the long waves that bend and move the rotor, and the wavelets.
LONG_WAVES, LONG_MM = 8, (160.0, 300.0)
WAVELETS, WAVELET_MM = 24, (58.0, 125.0)
ROTOR_RADIUS_MM = 30.0
# RMS strength of the rotor, the long waves and the wavelets, before and after the break-up.
ORGANIZED = (0.9, 0.7, 0.36)
DISORGANIZED = (0.15, 0.5, 1.0)
# How far a wave's frequency lies from the mean, and how far it strays, as shares of the mean.
FREQUENCY_SPREAD = 0.09
FREQUENCY_DRIFT = 0.09
DRIFT_TERMS = 4
# The rest are in cycles.
DRIFT_PERIODS = (3.0, 25.0)
BREAK_UP_CYCLES = 4.0
ONSET_CYCLES = 0.4
# Below this field strength a patch lies in a core, and is only partly excited.
CORE = 0.3
# The action potential's share of a full one, before and after the break-up.
HEIGHTS = (0.95, 0.68)
# On the skin it counts this many times, before and after. The smooth field cancels more than real
# wavefronts do, and would fall short of the VF paper's entropy by a bit.
SKIN_GAINS = (2.3, 1.9)
# Its upstroke is this much steeper than a sine's.
STEEPNESS = 2.0


class Fibrillation:
    """A failed shock, at each of `resets_s`, starts every wave afresh."""

    def __init__(
        self, episode: TrueEpisode, position_mm: Floats, seed: int, number: int,
        resets_s: tuple[float, ...] = (),
    ) -> None:  # fmt: skip
        self.episode, self._resets_s = episode, resets_s
        self._cycle_s = episode.start_cycle_ms / 1000
        random = generator(seed, "fibrillation", number)
        centred_mm = position_mm - position_mm.mean(axis=0)
        self._counts = (1, LONG_WAVES, WAVELETS)
        waves = sum(self._counts)

        across, along = np.linalg.qr(random.standard_normal((3, 2)))[0].T
        rotor = centred_mm @ (across + 1j * along) / ROTOR_RADIUS_MM
        length_mm = np.concatenate(
            [random.uniform(*LONG_MM, LONG_WAVES), random.uniform(*WAVELET_MM, WAVELETS)]
        )
        heading = random.standard_normal((waves - 1, 3))
        heading *= (2 * np.pi / length_mm / np.linalg.norm(heading, axis=1))[:, None]
        shapes = np.vstack([rotor, np.exp(1j * heading @ centred_mm.T)])
        shapes *= np.exp(2j * np.pi * random.random((waves, 1)))
        # Real arithmetic: (cos, sin) of the phases times these give the field's two parts.
        self._real = np.vstack([shapes.real, -shapes.imag]).astype(np.float32)
        self._imaginary = np.vstack([shapes.imag, shapes.real]).astype(np.float32)

        self._pace = 1 + FREQUENCY_SPREAD * np.append(0, random.standard_normal(waves - 1))
        self._drift_periods = log_uniform(random, DRIFT_PERIODS, (DRIFT_TERMS, waves))
        self._drift_phases = random.random((DRIFT_TERMS, waves))
        self._fresh_phases = np.vstack(
            [np.zeros(waves), 2 * np.pi * random.random((len(resets_s), waves))]
        )

    @property
    def span_s(self) -> tuple[float, float]:
        return self.episode.onset_s - self._cycle_s, self.episode.end_s + self._cycle_s

    def share(self, t_s: Floats) -> Floats:
        """How much of the muscle the waves hold, from 0 to 1."""
        width_s = ONSET_CYCLES * self._cycle_s
        ending_s = width_s / 20 if self.episode.termination == "shocked" else width_s
        rise = np.clip((t_s - self.episode.onset_s) / width_s, -1, 1)
        fall = np.clip((self.episode.end_s - t_s) / ending_s, -1, 1)
        return (1 + np.sin(rise * np.pi / 2)) * (1 + np.sin(fall * np.pi / 2)) / 4

    def field(self, t_s: Floats) -> tuple[Singles, Singles]:
        """Its real and imaginary part, each (samples, patches)."""
        broken, cycles = self._progress(t_s)
        drift = np.sin(
            2 * np.pi * (cycles[:, None, None] / self._drift_periods + self._drift_phases)
        )
        lead = (drift * self._drift_periods).sum(axis=1) * np.sqrt(2 / DRIFT_TERMS)
        phase = 2 * np.pi * (np.outer(cycles, self._pace) % 1) + FREQUENCY_DRIFT * lead
        phase += self._fresh_phases[np.searchsorted(self._resets_s, t_s)]
        phase = phase.astype(np.float32)
        strength = np.outer(1 - broken, ORGANIZED) + np.outer(broken, DISORGANIZED)
        strength = np.repeat(strength / np.sqrt(self._counts), self._counts, axis=1)
        waves = np.hstack([strength * np.cos(phase), strength * np.sin(phase)]).astype(np.float32)
        return waves @ self._real, waves @ self._imaginary

    def potentials(self, t_s: Floats, sharpness: float, on_skin: bool = False) -> Singles:
        """Action potentials, (samples, patches)."""
        real, imaginary = self.field(t_s)
        scale = 1 / np.sqrt(real * real + imaginary * imaginary + np.float32(CORE**2))
        sine, cosine = imaginary * scale, real * scale
        heights = np.multiply(HEIGHTS, SKIN_GAINS if on_skin else 1)
        height = np.interp(self._progress(t_s)[0], (0, 1), heights).astype(np.float32)[:, None]
        # A sine from -1 to 1, leaning into a sawtooth.
        steep = STEEPNESS * sharpness
        sawtooth = 2 * steep * sine / (steep**2 + 1 - (steep**2 - 1) * cosine)
        return (0.5 + height / 2 * sawtooth).astype(np.float32, copy=False)

    def _progress(self, t_s: Floats) -> tuple[Floats, Floats]:
        """How far the break-up has gone, from 0 to 1, and the cycles since the onset."""
        episode = self.episode
        since_s = t_s - episode.onset_s
        start_hz, end_hz = 1000 / episode.start_cycle_ms, 1000 / episode.end_cycle_ms
        if episode.disorganized_s is None:
            slope = (end_hz - start_hz) / (episode.end_s - episode.onset_s)
            return np.zeros_like(t_s), since_s * (start_hz + slope * since_s / 2)
        width_s = BREAK_UP_CYCLES * self._cycle_s / 2
        past = (t_s - episode.disorganized_s) / width_s
        quickening = (end_hz - start_hz) * width_s * np.logaddexp(0, past)
        return 0.5 + 0.5 * np.tanh(past / 2), start_hz * since_s + quickening
