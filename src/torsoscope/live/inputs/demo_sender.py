"""The demo's stand-in for an amplifier, run as a module with a SESSION and a NAME."""

import math
import sys
from collections.abc import Iterator

from threadpoolctl import threadpool_limits

from torsoscope.core.parent import end_with_parent
from torsoscope.core.stream import Item
from torsoscope.simulation import Simulation, simulate
from torsoscope.sources.lsl.library import confine_to_loopback
from torsoscope.sources.lsl.outlet import publish_recording


class Endless:
    """A simulation over and over, with no gap: its end is made to join its start."""

    duration_s = math.inf

    def __init__(self, simulation: Simulation) -> None:
        self.description, self._simulation = simulation.description, simulation

    def items(self, start_s: float = 0.0, end_s: float | None = None) -> Iterator[Item]:
        while True:
            yield from self._simulation.items()


def main() -> None:
    session, name = sys.argv[1:]
    confine_to_loopback(session)
    end_with_parent()
    with threadpool_limits(1):
        publish_recording(Endless(simulate("induction", rig="tank")), name, wait_for_inlet=True)


if __name__ == "__main__":
    main()
