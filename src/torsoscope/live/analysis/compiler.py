"""Fills the kernels' cache from a process of its own, which leaves the monitor's threads free."""

import os
import subprocess
import sys
import threading
from collections.abc import Callable

from torsoscope.core.parent import take_standard_input


class Compiler:
    """Whatever it leaves undone is compiled by the next warm-up. `progress` hears of each step."""

    def __init__(self, progress: Callable[[str], None]) -> None:
        self.done = threading.Event()
        # As the monitor's other children: isolated from the current folder, and deaf to Ctrl-C.
        self._process = subprocess.Popen(
            [sys.executable, "-P", "-m", __name__],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
            text=True,
            start_new_session=True,
            creationflags=getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0),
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


def _exit_with_parent(pipe: int) -> None:
    while os.read(pipe, 1024):
        pass
    os._exit(0)


if __name__ == "__main__":
    from torsoscope.engine.warmup import warm_up

    threading.Thread(target=_exit_with_parent, args=(take_standard_input(),), daemon=True).start()
    warm_up(lambda step: print(step, flush=True))
