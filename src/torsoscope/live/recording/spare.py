"""The second folder, in which a run goes on when its own disk is full, gone or stuck."""

import zlib
from pathlib import Path

_chosen: Path | None = None


def choose(folder: Path | None) -> None:
    """For every run of this process. None: a folder in the user's home."""
    global _chosen
    _chosen = folder


def folder_for(run: Path) -> Path:
    """It is not made until it is needed. Nothing here touches a disk."""
    root, run = _chosen or Path.home() / "torsoscope-spare", run.absolute()
    # Runs of one name in different places must not meet.
    return root.absolute() / f"{run.name}_{zlib.crc32(bytes(run)):08x}"
