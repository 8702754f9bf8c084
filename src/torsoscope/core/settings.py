"""Analysis settings."""

from typing import Annotated, Any, Literal

from msgspec import Meta, Struct, field

from torsoscope.core.channel_choices import ChannelChoices
from torsoscope.core.errors import InputError
from torsoscope.core.plain_words import convert_table
from torsoscope.core.species import SPECIES as SPECIES
from torsoscope.core.species import PresetName as PresetName
from torsoscope.core.species import Species as Species
from torsoscope.core.species import spell_preset
from torsoscope.core.units import mv_per_unit

SETTINGS_VERSION = 1
WINDOW_S = 0.5
HOP_S = 0.1


class Settings(Struct, frozen=True, forbid_unknown_fields=True, kw_only=True):
    """Everything that changes a result, apart from the montage and the thresholds."""

    version: Literal[1] = 1
    preset: PresetName = "human"
    # No filtering, re-referencing or lead rejection.
    raw: bool = False
    # The unit of channels that state none.
    unit: str | None = None
    channels: ChannelChoices = field(default_factory=ChannelChoices)

    mains_hz: Literal["auto", 50, 60] = "auto"
    reference: Literal["auto", "average", "wilson", "none"] = "auto"
    # How the VF path loses its baseline: a linear high-pass, or the paper's running median.
    baseline: Literal["highpass", "median"] = "highpass"
    highpass_hz: Annotated[float, Meta(ge=0.05, le=3)] = 1.0
    median_s: Annotated[float, Meta(ge=0.2, le=4)] = 1.0

    # None: the preset's limit.
    cycle_min_ms: Annotated[float, Meta(ge=10, le=1000)] | None = None
    cycle_max_ms: Annotated[float, Meta(ge=10, le=1000)] | None = None

    run_beats: Annotated[int, Meta(ge=3, le=60)] = 10
    qtc: Literal["bazett", "fridericia", "van-de-water", "carlsson", "kmecova", "mitchell"] = (
        "bazett"
    )
    t_end: Literal["default", "tangent"] = "default"
    # Whose bounds and signs the T-wave markers use: each paper's own, or the delineator's.
    definitions: Literal["paper", "torsoscope"] = "paper"

    # How the rig tells of a shock: "Trig1 bit 3", "Trig1 = 8", or the text of a marker.
    defibrillator: str | tuple[str, ...] = ()

    # The two sock regions of the global gradient; None: the montage's two, if it names two.
    gradient_regions: tuple[str, str] | None = None

    @property
    def species(self) -> Species:
        return SPECIES[self.preset]

    @property
    def cycle_limits_ms(self) -> tuple[float, float]:
        return (
            self.cycle_min_ms or self.species.cycle_min_ms,
            self.cycle_max_ms or self.species.cycle_max_ms,
        )


def checked_settings(values: dict[str, Any], where: str, *other_keys: str) -> Settings:
    preset = spell_preset(str(values.get("preset", "human")))
    if preset not in SPECIES:
        raise InputError(f"there is no preset '{values['preset']}'; use {', '.join(SPECIES)}")
    settings = convert_table(values | {"preset": preset}, Settings, where, *other_keys)
    try:
        settings.channels.check()
    except InputError as error:
        raise InputError(f"{where}, under [channels]: {error}") from error
    shortest, longest = settings.cycle_limits_ms
    if shortest >= longest:
        raise InputError(f"{where}: no cycle lies in {shortest:g}–{longest:g} ms; widen the limits")
    if settings.unit is not None and mv_per_unit(settings.unit) is None:
        raise InputError(f"'{settings.unit}' is no unit of voltage; use V, mV, uV or, say, '5 uV'")
    return settings
