"""Torsoscope: VF complexity and T-wave markers, live or from files. For research only.

Only the names in `__all__` are public. They load on first use, which keeps `--help` quick.
"""

import importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from torsoscope.core.analysis import Analysis
    from torsoscope.core.errors import InputError
    from torsoscope.core.results import Beat, Episode, Event, Window
    from torsoscope.core.settings import Settings
    from torsoscope.core.stream import Action, Channel, Chunk, Gap, StreamDescription
    from torsoscope.engine.engine import Engine
    from torsoscope.runs.analyze import analyze, analyze_into
    from torsoscope.runs.tables import open_run
    from torsoscope.runs.thresholds_file import read_thresholds
    from torsoscope.sources import open_recording
    from torsoscope.sources.channels.montage_file import read_montage

__version__ = "0.1.0"

__all__ = [
    "Action", "Analysis", "Beat", "Channel", "Chunk", "Engine", "Episode", "Event", "Gap",
    "InputError", "Settings", "StreamDescription", "Window", "analyze", "analyze_into",
    "open_recording", "open_run", "read_montage", "read_thresholds",
]  # fmt: skip

# The light ones first.
_HOMES = (
    "core.errors", "core.settings", "core.analysis", "core.stream", "core.results", "sources",
    "sources.channels.montage_file", "runs.thresholds_file", "runs.tables", "runs.analyze",
)  # fmt: skip


def __getattr__(name: str) -> Any:
    if name not in __all__:
        raise AttributeError(f"module 'torsoscope' has no attribute '{name}'")
    modules = (importlib.import_module(f"torsoscope.{home}") for home in _HOMES)
    return next(getattr(module, name) for module in modules if hasattr(module, name))
