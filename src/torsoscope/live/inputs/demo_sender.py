"""The demo's stand-in for an amplifier, run as a module with a SESSION and a NAME."""

import os
import sys
import threading

from threadpoolctl import threadpool_limits

from torsoscope.simulation import simulate
from torsoscope.sources.lsl.library import confine_to_loopback
from torsoscope.sources.lsl.outlet import publish_recording


def main() -> None:
    session, name = sys.argv[1:]
    confine_to_loopback(session)
    threading.Thread(target=_exit_with_parent, daemon=True).start()
    with threadpool_limits(1):
        publish_recording(simulate("induction", rig="tank"), name, loop=True, wait_for_inlet=True)


def _exit_with_parent() -> None:
    while os.read(sys.stdin.fileno(), 1024):
        pass
    os._exit(0)  # there is nothing to save, and the main thread may be compiling


if __name__ == "__main__":
    main()
