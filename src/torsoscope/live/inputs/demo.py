"""The demo's source: the simulator, in a process of its own, heard over real LSL on loopback."""

import threading

from torsoscope.live.inputs.source import Pipeline
from torsoscope.live.inputs.stream import StreamSource
from torsoscope.live.system.children import Child
from torsoscope.runs.choices import Choices

STREAM_NAME = "Simulated torso tank"
SIMULATED = "Simulated signal: no heart and no amplifier are attached."
_WATCH_EVERY_S = 0.1


class DemoSource(StreamSource):
    may_never_start = is_steerable = False

    def __init__(self, pipeline: Pipeline, choices: Choices, record: bool, session: str) -> None:
        super().__init__(pipeline, choices, STREAM_NAME, record, SIMULATED)
        arguments = ["torsoscope.live.inputs.demo_sender", session, STREAM_NAME]
        self._simulator = Child("simulator", arguments, {}, pipeline.problems)

    def run(self, stop: threading.Event) -> None:
        watcher = threading.Thread(target=self._watch, args=(stop,), name="simulator")
        watcher.start()
        try:
            # The simulator waits for its first inlet, so the story is seen from its beginning.
            while not self._pipeline.analyst.showing.is_set() and not stop.wait(_WATCH_EVERY_S):
                pass
            super().run(stop)
        finally:
            stop.set()
            watcher.join()

    def close(self) -> None:
        super().close()
        self._simulator.close()

    def _watch(self, stop: threading.Event) -> None:
        self._simulator.keep_alive()
        while not stop.wait(_WATCH_EVERY_S):
            self._simulator.keep_alive()
