"""The user's analysis options, checked, and laid over what a recording itself asks for."""

from pathlib import Path
from typing import Any

import msgspec
from msgspec import Struct, field

from torsoscope.core.analysis import Analysis
from torsoscope.core.errors import InputError
from torsoscope.core.montage import Montage
from torsoscope.core.settings import SETTINGS_VERSION, Settings
from torsoscope.core.species import SPECIES, spell_preset
from torsoscope.core.stream import StreamDescription
from torsoscope.core.thresholds import Thresholds
from torsoscope.core.units import mv_per_unit
from torsoscope.runs.thresholds_file import read_thresholds
from torsoscope.runs.toml_file import read_toml
from torsoscope.sources.channels.montage_file import read_montage


class Choices(Struct, frozen=True):
    # Only the settings that the user gave.
    settings: dict[str, Any] = field(default_factory=dict)
    montage: Montage | None = None
    thresholds: Thresholds | None = None

    @property
    def unit(self) -> str | None:
        return self.settings.get("unit")

    def resolve(self, description: StreamDescription) -> Analysis:
        recorded = description.analysis or Analysis()
        return Analysis(
            _checked(msgspec.to_builtins(recorded.settings) | self.settings, "the settings"),
            self.montage or recorded.montage,
            self.thresholds or recorded.thresholds,
        )


def load_choices(
    *,
    config: Path | None = None,
    preset: str | None = None,
    montage: Path | None = None,
    thresholds: Path | None = None,
    unit: str | None = None,
    raw: bool = False,
) -> Choices:
    """Options win over the `config` file."""
    if preset is not None and spell_preset(preset) not in SPECIES:
        raise InputError(f"there is no preset '{preset}'; use {', '.join(SPECIES)}")
    settings = read_toml(Path(config), SETTINGS_VERSION) if config else {}
    settings |= {k: v for k, v in {"preset": preset, "unit": unit, "raw": raw}.items() if v}
    if isinstance(settings.get("preset"), str):
        settings["preset"] = spell_preset(settings["preset"])
    _checked(settings, str(config or "the options"))
    return Choices(
        settings,
        read_montage(Path(montage)) if montage else None,
        _known_thresholds(Path(thresholds)) if thresholds else None,
    )


def _checked(values: dict[str, Any], where: str) -> Settings:
    try:
        settings = msgspec.convert(values, Settings)
    except msgspec.ValidationError as error:
        raise InputError(f"{where}: {error}; see docs/settings.md for what is allowed") from error
    shortest, longest = settings.cycle_limits_ms
    if shortest >= longest:
        raise InputError(f"{where}: no cycle lies in {shortest:g}–{longest:g} ms; widen the limits")
    if settings.unit is not None and mv_per_unit(settings.unit) is None:
        raise InputError(f"'{settings.unit}' is no unit of voltage; use V, mV, uV or, say, '5 uV'")
    return settings


def _known_thresholds(path: Path) -> Thresholds:
    from torsoscope.markers.catalogue import all_markers  # loads numba

    thresholds = read_thresholds(path)
    columns = [marker.column for marker in all_markers() if marker.table == "window"]
    if not thresholds.keys() & columns:
        raise InputError(f"{path} names no window marker; name its tables {', '.join(columns)}")
    return thresholds
