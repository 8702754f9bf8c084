"""Save a simulation as XDF, with its truth and its montage beside it."""

from collections.abc import Callable
from pathlib import Path

import msgspec

from torsoscope.core.errors import InputError
from torsoscope.core.stream import Chunk
from torsoscope.simulation.recording import Simulation
from torsoscope.sources.channels.montage_file import write_montage
from torsoscope.sources.xdf.writer import XdfWriter


def save(
    simulation: Simulation, path: Path, advance: Callable[[float], None] = lambda _: None
) -> list[Path]:
    """Write three new files and return their paths. `advance` is told the seconds just written."""
    if path.suffix.lower() != ".xdf":
        raise InputError(f"Simulations are saved as XDF. Give a name ending in .xdf, not {path}.")
    truth_path, montage_path = path.with_suffix(".truth.json"), path.with_suffix(".montage.csv")
    paths = [path, truth_path, montage_path]
    for each in paths:
        if each.exists():
            raise InputError(f"{each} exists, and nothing is overwritten. Choose another name.")
    path.parent.mkdir(parents=True, exist_ok=True)

    description = simulation.description
    assert description.montage is not None
    with XdfWriter(path, description) as writer:
        write_montage(montage_path, description.montage)
        truth_path.write_bytes(msgspec.json.format(msgspec.json.encode(simulation.truth)) + b"\n")
        for item in simulation.items():
            writer.write(item)
            if isinstance(item, Chunk):
                advance(len(item.data) / description.fs)
    return paths
