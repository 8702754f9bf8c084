"""A subject's heart in one state: when its patches fire and recover, and what an S2 meets."""

import numpy as np
from msgspec.structs import asdict

from torsoscope.core.arrays import Floats
from torsoscope.simulation.beats import DOWNSTROKE_MS, Excitation, Pattern, t_end_s
from torsoscope.simulation.scales import Scales
from torsoscope.simulation.scenario import Heart, Site
from torsoscope.simulation.subject import Subject
from torsoscope.simulation.truth import TruePhase

# A patch is a centimetre wide, so its upstroke lasts as long as the wavefront needs to cross it:
# this share of the time it needs for the ventricles.
UPSTROKE_SHARE = 0.09
# Coupled cells recover together, so repolarization follows only part of an unusual activation.
ACTIVATION_CARRY = 0.6
# Dofetilide slows the downstroke by this share of what it adds to the action potential.
TRIANGULATION = 0.1
# QT follows the cube root of the cycle length (Fridericia).
RATE_EXPONENT = 1 / 3
# No patch's action potential gets shorter than this, on a human time scale.
SHORTEST_MS = 60.0
# A premature wave re-enters if this share of the muscle stays refractory for this long after
# the wave has reached it.
BLOCKED_SHARE = 0.3
BLOCK_MS = 30.0
# In a tachycardia nine patches in ten have recovered within this share of the cycle.
LONGEST_DUTY = 0.85


def in_time_scale(heart: Heart, scales: Scales) -> dict[str, float]:
    """The values that `heart` sets, for a heart that is slower by `scales`."""
    factors = {"rr_sd_ms": scales.rr, "vf_cycle_ms": scales.vf}
    return {
        name: value / scales.rr if name == "rate_bpm" else value * factors.get(name, scales.qt)
        for name, value in asdict(heart).items()
        if value is not None
    }


def with_changes(values: dict[str, float], changes: dict[str, float]) -> dict[str, float]:
    """A new rate takes QT along with it, unless that is given too."""
    slower = values["rate_bpm"] / changes.get("rate_bpm", values["rate_bpm"])
    return values | {"qt_ms": values["qt_ms"] * slower**RATE_EXPONENT} | changes


class HeartState:
    """`values` holds every field of `Heart`, in the simulated heart's own time scale."""

    def __init__(self, subject: Subject, values: dict[str, float], scales: Scales) -> None:
        self.values = values
        self.rr_s = 60 / values["rate_bpm"]
        self._subject = subject
        self._early_share = scales.early_share
        # Seconds for each of a human's milliseconds, of conduction and of recovery.
        self._s_per_ms, self._recovery_s_per_ms = scales.qrs / 1000, scales.qt / 1000

        downstroke_s = DOWNSTROKE_MS * self._recovery_s_per_ms
        recovery_s = subject.recovery_order * values["dispersion_ms"] / 1000
        recovery_s += values["qt_ms"] / 1000 - t_end_s(recovery_s, downstroke_s)
        lad = subject.ventricles.lad_share
        longer_s = subject.drug_response * values["dofetilide_ms"] / 1000
        shorter_s = subject.drug_response * values["pinacidil_ms"] / 1000
        self._recovery_s = recovery_s + longer_s * (1 - lad) - shorter_s * lad
        self._downstroke_s = downstroke_s + TRIANGULATION * longer_s

        self.sinus = self.pattern(subject.sinus_ms * self._s_per_ms)
        self.paced = {
            site: self.pattern(activation_ms * self._s_per_ms)
            for site, activation_ms in subject.paced_ms.items()
        }

    def pattern(self, activation_s: Floats) -> Pattern:
        late_s = activation_s - self._subject.sinus_ms * self._s_per_ms
        recovery_s = self._recovery_s + late_s.mean() + ACTIVATION_CARRY * (late_s - late_s.mean())
        recovery_s = np.maximum(recovery_s, activation_s + SHORTEST_MS * self._recovery_s_per_ms)
        end_s = t_end_s(recovery_s, self._downstroke_s)
        upstroke_s = UPSTROKE_SHARE * float(np.quantile(activation_s, 0.9))
        return Pattern(
            activation_s, recovery_s, upstroke_s, self._downstroke_s, end_s, self._early_share
        )

    def wave_round(self, angle_deg: float, height: float) -> Pattern:
        """The wave from any place on the epicardium."""
        return self.pattern(self._subject.spread_ms(angle_deg, height) * self._s_per_ms)

    def fitting_delay_s(self, pattern: Pattern, cycle_s: float) -> float:
        """The most that recovery can be delayed if the muscle is to follow every cycle."""
        duration_s = np.quantile(pattern.repolarization_s - pattern.activation_s, 0.9)
        return LONGEST_DUTY * cycle_s - float(duration_s)

    def rate_delay_s(self, recent_rr_s: float) -> float:
        """How much later than at rest the muscle recovers, after cycles of this length."""
        ratio = min(recent_rr_s / self.rr_s, 1.3)
        return float(self._recovery_s.mean() * (ratio**RATE_EXPONENT - 1))

    def captures_from_s(self, site: Site, last: Excitation) -> float:
        """When the muscle under a pacing wire can be excited again."""
        return float(_recovered_s(last)[self._subject.site_patch[site]])

    def reenters_until_s(self, site: Site, last: Excitation) -> float:
        """A wave that leaves `site` before this time is blocked widely enough to re-enter."""
        passable_s = _recovered_s(last) - self.paced[site].activation_s
        return (
            float(np.quantile(passable_s, 1 - BLOCKED_SHARE)) - BLOCK_MS * self._recovery_s_per_ms
        )

    def wave_from(self, site: Site, onset_s: float, last: Excitation | None) -> Pattern:
        """The wave from a ventricular site, held up wherever the last beat has not yet let go."""
        usual = self.paced[site]
        if last is None:
            return usual
        activation_s = np.maximum(usual.activation_s, _recovered_s(last) - onset_s)
        return self.pattern(activation_s) if (activation_s > usual.activation_s).any() else usual

    def truth(self, phase: str, start_s: float) -> TruePhase:
        recovery_ms = 1000 * self.sinus.repolarization_s
        lad = self._subject.ventricles.lad_share > 0.5
        return TruePhase(
            phase=phase,
            start_s=start_s,
            rate_bpm=self.values["rate_bpm"],
            qt_ms=1000 * self.sinus.t_end_s,
            dispersion_ms=float(recovery_ms.std()),
            gradient_ms=float(recovery_ms[~lad].mean() - recovery_ms[lad].mean()),
            activation_ms=tuple((1000 * self.sinus.activation_s).round(2).tolist()),
            repolarization_ms=tuple(recovery_ms.round(2).tolist()),
        )


def _recovered_s(beat: Excitation) -> Floats:
    return beat.onset_s + beat.delay_s + beat.pattern.repolarization_s
