"""Faults that show within one tick of the wide-band signal."""

import numpy as np

from torsoscope.core.arrays import Floats, Ints, Mask
from torsoscope.core.kernels import lean_kernel
from torsoscope.core.median import finite_median
from torsoscope.engine.signals import TICK_S

NONE, MISSING, RAILED, JUMP, FLAT = range(5)
FAULT_NAMES = {MISSING: "missing", RAILED: "railed", JUMP: "unstable", FLAT: "flat"}

# A BioSemi that has lost its common mode sits near 259.5 mV, short of its full scale.
RAIL_MV = 250.0
# No heart moves a surface lead this far in a tick, nor this many times its own largest swing.
JUMP_MV = 10.0
JUMP_RATIO = 5.0
# While the heart's own swing is unknown, allow for electrodes that touch it.
FIRST_JUMP_MV = 100.0
LEARN_TICKS = round(1.0 / TICK_S)
SWING_DECAY = 1 - TICK_S / 10.0
# Below the noise of any amplifier.
STILL_MV = 1e-4
# A clean, quantised lead may stand still between slow beats, but not for longer.
FLAT_TICKS = round(2.0 / TICK_S)
# Nor can an electrode of a map for this long while most of the others move.
LONE_FLAT_TICKS, MANY_LEADS = round(0.4 / TICK_S), 16
# A lead that moves this far and then stands still has hit a rail, whatever its level.
PIN_MV = 2.0
PINNED_TICKS = 3
# Large waves clip briefly. Of a few leads none can be spared for that; of many, any can.
FEW_LEADS = 3
MISSING_S, MISSING_FEW_S = 0.01, 0.15


class FaultFinder:
    def __init__(self, n_leads: int, input_fs: float) -> None:
        self.faults = np.zeros(n_leads, dtype=np.int64)
        tolerated_s = MISSING_FEW_S if n_leads <= FEW_LEADS else MISSING_S
        self._tolerated = round(tolerated_s * input_fs)
        self._still_ticks = np.zeros(n_leads, dtype=np.int64)
        self._missing_run = np.zeros(n_leads, dtype=np.int64)
        self._last_swing = np.zeros(n_leads)
        self._swings = np.empty(n_leads)
        self._ticks = 0
        # Of the latest tick: each lead's extremes, whether most good leads are overloaded, and how
        # far the typical one jumped (0 if no further than a heart could move it).
        self.lowest, self.highest = np.zeros(n_leads), np.zeros(n_leads)
        self.overloaded = False
        self.jump_mv = 0.0
        # The largest recent swing of the typical lead within a tick.
        self.swing_mv = 0.0

    def step(self, rows: Floats, missing: Ints, good: Mask) -> int:
        """Fill `faults`, and return their number."""
        self._ticks += 1
        floor = JUMP_MV if self._ticks > LEARN_TICKS else FIRST_JUMP_MV
        limit = max(floor, JUMP_RATIO * self.swing_mv)
        n_faults, self.overloaded, swing = _find_faults(
            rows, missing, good, limit, self._tolerated, self._ticks,
            self._still_ticks, self._missing_run, self._last_swing, self.faults,
            self.lowest, self.highest, self._swings,
        )  # fmt: skip
        if swing < limit:
            self.swing_mv = max(swing, SWING_DECAY * self.swing_mv)
        self.jump_mv = swing if swing >= limit else 0.0
        return n_faults


@lean_kernel
def _find_faults(
    rows: Floats,
    missing: Ints,
    good: Mask,
    jump_mv: float,
    tolerated: int,
    ticks: int,
    still_ticks: Ints,
    missing_run: Ints,
    last_swing: Floats,
    faults: Ints,
    lowest: Floats,
    highest: Floats,
    swings: Floats,
) -> tuple[int, bool, float]:
    n_leads = rows.shape[1]
    for lead in range(n_leads):
        lowest[lead] = highest[lead] = rows[0, lead]
    for i in range(1, len(rows)):
        for lead in range(n_leads):
            value = rows[i, lead]
            lowest[lead] = value if value < lowest[lead] else lowest[lead]
            highest[lead] = value if value > highest[lead] else highest[lead]
    n_still = 0
    for lead in range(n_leads):
        n_still += highest[lead] - lowest[lead] < STILL_MV
    flat_ticks = LONE_FLAT_TICKS if n_leads >= MANY_LEADS and 2 * n_still < n_leads else FLAT_TICKS
    n_faults = n_good = n_overloaded = 0
    for lead in range(n_leads):
        swing = highest[lead] - lowest[lead]
        if swing < STILL_MV:
            still_ticks[lead] += 1
        else:
            still_ticks[lead] = 0
            last_swing[lead] = swing
        missing_run[lead] = missing_run[lead] + missing[lead] if missing[lead] else 0
        pinned = still_ticks[lead] >= PINNED_TICKS and last_swing[lead] > PIN_MV
        fault = NONE
        if pinned or max(highest[lead], -lowest[lead]) > RAIL_MV:
            fault = RAILED
        elif missing_run[lead] > tolerated:
            fault = MISSING
        elif swing > jump_mv:
            fault = JUMP
        elif still_ticks[lead] >= flat_ticks or (still_ticks[lead] == ticks > 2 * PINNED_TICKS):
            fault = FLAT
        faults[lead] = fault
        swings[lead] = swing if good[lead] else np.nan
        n_faults += fault != NONE
        n_good += good[lead]
        n_overloaded += good[lead] and fault in (RAILED, JUMP)
    return n_faults, 2 * n_overloaded > n_good, finite_median(swings)
