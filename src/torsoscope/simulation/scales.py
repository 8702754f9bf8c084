"""How much quicker than a human's each process is in another species' heart."""

from msgspec import Struct

from torsoscope.core.species import SPECIES, PresetName

# Round figures for what the presets do not hold: the PR interval, and the period of early VF.
PR_AND_VF_MS: dict[PresetName, tuple[float, float]] = {
    "human": (160, 188),
    "pig": (110, 125),
    "dog": (100, 115),
    "rabbit": (65, 85),
    "guinea-pig": (58, 55),
    "rat": (48, 55),
    "mouse": (36, 35),
}
# In rats and mice a large transient outward current takes this much of the action potential away
# straight after its upstroke, which leaves no plateau and so no ST segment.
RODENT_EARLY_SHARE = 0.75


class Scales(Struct, frozen=True):
    """Each time as a share of a human's."""

    qrs: float
    qt: float
    rr: float
    pr: float
    vf: float
    early_share: float = 0.0

    @property
    def vt(self) -> float:
        """A circuit's cycle outlasts both the refractory period and a turn of VF."""
        return max(self.qt, self.vf)

    def over(self, other: "Scales") -> "Scales":
        """The factors that turn times of the `other` heart into this one's."""
        return Scales(
            self.qrs / other.qrs,
            self.qt / other.qt,
            self.rr / other.rr,
            self.pr / other.pr,
            self.vf / other.vf,
            self.early_share,
        )


def uniform(factor: float) -> Scales:
    return Scales(factor, factor, factor, factor, factor)


def of_preset(preset: PresetName) -> Scales:
    def times_ms(name: PresetName) -> Scales:
        species = SPECIES[name]
        early_share = 0.0 if species.separate_t_wave else RODENT_EARLY_SHARE
        pr_ms, vf_ms = PR_AND_VF_MS[name]
        return Scales(species.qrs_ms, species.qt_ms, species.rr_ms, pr_ms, vf_ms, early_share)

    return times_ms(preset).over(times_ms("human"))


def of_rig(species: PresetName) -> Scales:
    """Where no preset is named: the rabbit rig's heart is a human's in 5/12 of the time."""
    return uniform(5 / 12) if species == "rabbit" else of_preset(species)
