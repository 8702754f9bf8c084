"""`torsoscope`, with an analysis that the operator's notes can hang or break."""

import os
import time
from pathlib import Path

from torsoscope.cli import main
from torsoscope.core.stream import Action, Chunk
from torsoscope.engine.engine import Engine
from torsoscope.live.analysis import analyst
from torsoscope.markers.vf import entropy

results = Engine.results
doomed = []


def fail(*_):
    raise ZeroDivisionError("on purpose")


def ailing_results(engine, item):
    if isinstance(item, Chunk) and doomed:
        doomed.pop()()
    if isinstance(item, Action):
        order, _, release = item.text.partition(" until ")
        while order == "hang" and not Path(release).exists():
            time.sleep(0.02)
        if order == "break a marker":
            entropy.Meter.measure = fail
        if order == "break the engine":
            doomed.append(fail)
    return results(engine, item)


if __name__ == "__main__":
    os.environ.pop("TORSOSCOPE_STRICT", None)
    Engine.results = ailing_results
    analyst.MAX_BEHIND_S = 1.5
    main()
