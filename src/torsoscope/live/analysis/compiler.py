"""Fills the kernels' cache from a process of its own, which leaves the monitor's threads free."""

import subprocess
import threading
from collections.abc import Callable

from torsoscope.core.parent import end_with_parent
from torsoscope.live.system.children import start_module


class Compiler:
    """Whatever it leaves undone is compiled by the next warm-up. `progress` hears of each step."""

    def __init__(self, progress: Callable[[str], None]) -> None:
        self.done = threading.Event()
        self._process = start_module(
            __name__,
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
            text=True,
        )
        threading.Thread(
            target=self._listen, args=(progress,), name="compiler", daemon=True
        ).start()

    def close(self) -> None:
        self._process.kill()  # numba replaces a cached file whole or not at all
        self.done.wait()

    def _listen(self, progress: Callable[[str], None]) -> None:
        try:
            with self._process as process:
                for line in process.stdout or ():
                    progress(line.strip())
        finally:
            self.done.set()


if __name__ == "__main__":
    from torsoscope.engine.warmup import warm_up

    end_with_parent()
    warm_up(lambda step: print(step, flush=True))
