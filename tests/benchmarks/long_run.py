"""A long simulated run on the 256-lead tank: one minute, with an induction, over and over."""

import numpy as np

from torsoscope.core.stream import Action, Chunk
from torsoscope.runs.analyze import analyze_into
from torsoscope.simulation import simulate
from torsoscope.sources.xdf.writer import XdfWriter

MINUTE = {
    "steps": [
        {"do": "sinus", "duration_s": 25},
        {"do": "vf", "induce": {"s1_count": 8, "s1_ms": 600}, "duration_s": 16},
        {"do": "sinus", "duration_s": 20},
    ]
}
# As the recorder writes them.
CHUNK_S = 0.1


def make_long_run(folder, minutes):
    """Record and analyse it into `folder`. An hour takes 8 GB and several minutes."""
    simulation = simulate(MINUTE, "tank")
    description = simulation.description
    minute = simulation.samples()[: round(60 * description.fs)]
    folder.mkdir(parents=True, exist_ok=True)
    path = folder / "recording.xdf"
    with XdfWriter(path, description) as writer:
        for number in range(minutes):
            if number % 10 == 0:
                writer.write(Action("phase", f"Phase {number // 10 + 1}"))
            for place, chunk in enumerate(np.array_split(minute, round(60 / CHUNK_S))):
                if number == 0 and place == round(20 / CHUNK_S):
                    writer.write(Action("baseline"))
                writer.write(Chunk(chunk))
    analyze_into(folder, path)
