"""Corrections made by eye: corrections.toml, and the tables that follow from it.

Every function is safe across threads and processes, and loads the engine only if it needs signal.

The file: `entries`, `file`, `wording`, `editing` (with undo) and `state`.
Applying it: start at `applying`, which calls the others in turn; `fitting` counts what is refused.
- From the tables alone: `events`, `episodes`, `episode_values`, `attempts`, `beats`, `baselines`
  and `summaries`, on a `text_table` or on `lead_rows`.
- From the signal: `stages` picks `spans`, has them through `reanalysis` with `amending` and
  `placing`, keeps the outcome in the `cache`, and enters the difference by `merging`.
"""

import importlib
from typing import TYPE_CHECKING

from torsoscope.runs.corrections.amending import Amendments
from torsoscope.runs.corrections.ecg import episode_ecg
from torsoscope.runs.corrections.state import Status, amendments, count, status

__all__ = [
    "Amendments", "Status", "add", "amendments", "apply", "count", "episode_ecg", "redo", "remove",
    "set_aside", "status", "undo",
]  # fmt: skip

if TYPE_CHECKING:
    from torsoscope.runs.corrections.applying import apply, set_aside
    from torsoscope.runs.corrections.editing import add, redo, remove, undo
else:

    def __getattr__(name: str) -> object:
        """What changes a folder is loaded on use: most processes only read one."""
        if name not in __all__:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        home = "applying" if name in ("apply", "set_aside") else "editing"
        return getattr(importlib.import_module(f"{__name__}.{home}"), name)
