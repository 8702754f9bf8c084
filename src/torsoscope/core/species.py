"""The kinds of heart that a preset can name, and their usual time scales."""

from typing import Literal

from msgspec import Struct

PresetName = Literal["human", "pig", "dog", "rabbit", "guinea-pig", "rat", "mouse"]


class Species(Struct, frozen=True):
    """The time scales of one kind of heart."""

    qrs_ms: float  # a normal QRS
    qt_ms: float  # a normal QT at rest
    rr_ms: float  # a normal RR at rest
    cycle_min_ms: float  # VF cycles outside these limits are taken for false peaks
    cycle_max_ms: float
    # In rats and mice repolarization begins within the QRS, and no ST segment parts the two.
    separate_t_wave: bool = True
    # A dog's cycle can halve with each breath, so timing alone makes no beat premature.
    sinus_arrhythmia: bool = False


# From the slowest heart to the fastest.
SPECIES: dict[PresetName, Species] = {
    "human": Species(qrs_ms=90, qt_ms=400, rr_ms=850, cycle_min_ms=90, cycle_max_ms=250),
    "pig": Species(qrs_ms=65, qt_ms=330, rr_ms=600, cycle_min_ms=70, cycle_max_ms=250),
    "dog": Species(
        qrs_ms=55, qt_ms=230, rr_ms=550, cycle_min_ms=60, cycle_max_ms=200, sinus_arrhythmia=True
    ),
    "rabbit": Species(qrs_ms=40, qt_ms=170, rr_ms=320, cycle_min_ms=50, cycle_max_ms=160),
    "guinea-pig": Species(qrs_ms=25, qt_ms=140, rr_ms=240, cycle_min_ms=28, cycle_max_ms=110),
    "rat": Species(
        qrs_ms=18, qt_ms=70, rr_ms=170, cycle_min_ms=25, cycle_max_ms=90, separate_t_wave=False
    ),
    "mouse": Species(
        qrs_ms=10, qt_ms=45, rr_ms=105, cycle_min_ms=15, cycle_max_ms=60, separate_t_wave=False
    ),
}


def spell_preset(name: str) -> str:
    """`name` as presets are spelled: "Guinea Pig" and "guinea_pig" are "guinea-pig"."""
    return "-".join(name.lower().replace("_", " ").split())
