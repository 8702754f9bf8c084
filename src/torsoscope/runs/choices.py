"""The user's analysis options, checked, and laid over what a recording itself asks for."""

from difflib import get_close_matches
from pathlib import Path
from typing import Any

import msgspec
from msgspec import Struct, field

from torsoscope.core.analysis import Analysis
from torsoscope.core.errors import InputError, as_path
from torsoscope.core.montage import Montage
from torsoscope.core.settings import SETTINGS_VERSION, checked_settings
from torsoscope.core.stream import StreamDescription
from torsoscope.core.thresholds import Thresholds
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
        return self.over(description.analysis or Analysis())

    def over(self, recorded: Analysis) -> Analysis:
        return Analysis(
            checked_settings(
                msgspec.to_builtins(recorded.settings) | self.settings, "the settings"
            ),
            self.montage or recorded.montage,
            self.thresholds or recorded.thresholds,
        )


def load_choices(
    *,
    config: Path | str | None = None,
    preset: str | None = None,
    montage: Path | str | None = None,
    thresholds: Path | str | None = None,
    unit: str | None = None,
    raw: bool = False,
) -> Choices:
    """Options win over the `config` file."""
    settings = read_toml(as_path(config, "a settings file"), SETTINGS_VERSION) if config else {}
    settings |= {k: v for k, v in {"preset": preset, "unit": unit, "raw": raw}.items() if v}
    checked_settings(settings, str(config or "the options"))
    return Choices(
        settings,
        read_montage(montage) if montage else None,
        _known_thresholds(thresholds) if thresholds else None,
    )


def _known_thresholds(path: Path | str) -> Thresholds:
    from torsoscope.markers.catalogue import all_markers  # loads numba

    thresholds = read_thresholds(path)
    columns = [marker.column for marker in all_markers() if marker.table == "window"]
    if unknown := thresholds.keys() - {marker.column for marker in all_markers()}:
        name = min(unknown)
        near = [column for column in columns if column.startswith(name.lower())]
        near += get_close_matches(name, columns)
        hint = f"did you mean [{near[0]}]?" if near else f"use {', '.join(columns)}"
        raise InputError(f"{path}: [{name}] is no marker; {hint}")
    if not thresholds.keys() & columns:
        raise InputError(f"{path} names no window marker; name its tables {', '.join(columns)}")
    return thresholds
