"""What dominant frequency and regularity cost in each hop."""

import time

import numpy as np

from tests.feeding import fibrillation
from torsoscope import Settings
from torsoscope.core.marker import Measured
from torsoscope.core.ring import RingBuffer
from torsoscope.markers.vf.frequency import Meter
from torsoscope.markers.vf.window import WindowView

# The conditioned rate of a 2048 Hz rig.
FS = 512
HOP, LENGTH = 51, 256


def seconds_per_hop(n_leads):
    mv, ring = fibrillation(n_leads, FS, 30), RingBuffer(6 * FS, n_leads)
    meter, usable, spent = Meter(FS, n_leads, Settings()), np.ones(n_leads, bool), []
    ring.append(mv[:LENGTH])
    for start in range(LENGTH, len(mv) - HOP, HOP):
        ring.append(mv[start : start + HOP])
        window, started = WindowView(ring, LENGTH, usable, n_leads), time.process_time()
        meter.measure(window, Measured())
        spent.append(time.process_time() - started)
    return np.median(spent)


def main():
    costs = (f"{1000 * seconds_per_hop(n):.3f} ms at {n} leads" for n in (256, 12, 2))
    print(f"Dominant frequency and regularity, a hop: {', '.join(costs)}")


if __name__ == "__main__":
    main()
