"""Corrections made by eye: corrections.toml, and the tables that follow from it.

Every function is safe across threads and processes, and loads the engine only if it needs signal.
"""

from torsoscope.runs.corrections.amending import Amendments
from torsoscope.runs.corrections.applying import apply, set_aside
from torsoscope.runs.corrections.ecg import episode_ecg
from torsoscope.runs.corrections.editing import add, redo, remove, undo
from torsoscope.runs.corrections.state import Status, amendments, count, status

__all__ = [
    "Amendments", "Status", "add", "amendments", "apply", "count", "episode_ecg", "redo", "remove",
    "set_aside", "status", "undo",
]  # fmt: skip
