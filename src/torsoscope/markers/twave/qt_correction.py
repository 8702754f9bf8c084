"""The formulas that the setting `qtc` names. QT and RR are in ms."""

from collections.abc import Callable

from torsoscope.core.arrays import Floats

CORRECTIONS: dict[str, Callable[[Floats, float], Floats]] = {
    "bazett": lambda qt, rr: qt / (rr / 1000) ** (1 / 2),
    "fridericia": lambda qt, rr: qt / (rr / 1000) ** (1 / 3),
    # Dogs and guinea pigs.
    "van-de-water": lambda qt, rr: qt - 0.087 * (rr - 1000),
    # Rabbits, rats and mice, each corrected to a cycle that the species really has.
    "carlsson": lambda qt, rr: qt - 0.175 * (rr - 300),
    "kmecova": lambda qt, rr: qt / (rr / 150) ** (1 / 2),
    "mitchell": lambda qt, rr: qt / (rr / 100) ** (1 / 2),
}
