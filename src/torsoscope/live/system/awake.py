"""Keeps the PC from sleeping and its screen from locking: nobody touches it during an induction."""

import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager

from torsoscope.live.problems import Problems

_RELEASE_WAIT_S = 1.0


@contextmanager
def keeping_awake(problems: Problems) -> Iterator[None]:
    over = threading.Event()
    # A desktop's services may be slow to answer, and the first samples must not wait for them.
    thread = threading.Thread(target=_hold, args=(over, problems), name="awake", daemon=True)
    thread.start()
    try:
        yield
    finally:
        over.set()
        thread.join(_RELEASE_WAIT_S)


def _hold(over: threading.Event, problems: Problems) -> None:
    try:
        from wakepy import keep

        with keep.presenting(on_fail="error"):
            over.wait()
    except Exception:  # wakepy's own account runs to a page
        # Linux without a desktop has nobody to ask, and does not sleep.
        if not over.is_set() and sys.platform != "linux":
            line = "The PC could not be kept awake; turn sleep off in its power settings"
            problems.report("awake", line)
