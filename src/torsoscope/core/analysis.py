"""Everything besides the signal that decides a run's results."""

from typing import Any

import msgspec
from msgspec import Struct, field

from torsoscope.core.errors import InputError
from torsoscope.core.montage import Montage
from torsoscope.core.settings import Settings, checked_settings
from torsoscope.core.thresholds import Threshold, Thresholds


class Analysis(Struct, frozen=True):
    settings: Settings = field(default_factory=Settings)
    # None: the source's own, if it carries one.
    montage: Montage | None = None
    # None: those derived from the VF paper.
    thresholds: Thresholds | None = None


def checked_analysis(analysis: Any) -> Analysis:
    """Structs that a program builds are not validated, so the engine does it."""
    if not isinstance(analysis, Analysis) or not isinstance(analysis.settings, Settings):
        raise InputError(f"{analysis!r:.60} is no analysis; give Analysis(Settings(...))")
    if not isinstance(analysis.montage, Montage | None):
        raise InputError("the montage is no Montage; read its file with read_montage")
    thresholds = analysis.thresholds or {}
    if not isinstance(thresholds, dict) or {*map(type, thresholds.values())} - {Threshold}:
        raise InputError("the thresholds are not as read_thresholds gives them; read their file")
    given = msgspec.to_builtins(analysis.settings, enc_hook=_plain)
    return Analysis(checked_settings(given, "the settings"), analysis.montage, analysis.thresholds)


def _plain(value: Any) -> Any:
    """NumPy's scalars count as numbers."""
    return value.item() if getattr(value, "shape", None) == () else repr(value)
