"""Follows an overload from its start until the amplifier and the filters have settled."""

import numpy as np

from torsoscope.core.arrays import Mask
from torsoscope.core.median import finite_median
from torsoscope.engine.signals import TICK_S, Signals

# The amplifier has recovered once the typical lead drifts less than this between two spans.
DRIFT_MV_PER_S = 3.0
DRIFT_SPAN_S = 0.2
# Time for the high-pass to settle after that.
SETTLE_TICKS = round(0.4 / TICK_S)
# Leads that are still railed after this long are reported as bad, not as shocked.
EXCUSED_TICKS = round(3.0 / TICK_S)


class Recovery:
    def __init__(self, signals: Signals) -> None:
        self._ecg = signals.ecg
        self._span = round(DRIFT_SPAN_S * signals.fs)
        self._ticks_left = 0
        self._ticks = 0
        self._overloaded_at = 0
        # The signal is not yet fit to measure; and, at first, the amplifier has yet to come back.
        self.artifact = self.drifting = False

    @property
    def excuses_faults(self) -> bool:
        return self.drifting and self._ticks < EXCUSED_TICKS

    def step(self, overloaded: bool, calm: Mask, swing_mv: float) -> None:
        """`calm` leads are free of faults; `swing_mv` is what the heart itself does in a tick."""
        if not overloaded and not self.artifact:
            return
        self._ticks = self._ticks + 1 if self.artifact else 0
        if overloaded or (self.drifting and not calm.any()):
            self._ticks_left, self._overloaded_at = SETTLE_TICKS, self._ecg.stop
        elif not (self.drifting and self._still_drifts(calm, swing_mv)):
            self._ticks_left -= 1
        self.artifact, self.drifting = self._ticks_left > 0, self._ticks_left == SETTLE_TICKS

    def _still_drifts(self, calm: Mask, swing_mv: float) -> bool:
        start = self._ecg.stop - 2 * self._span
        if start < self._overloaded_at:
            return True
        before, after = (
            self._ecg.view(start, self._ecg.stop).reshape(2, self._span, -1).mean(axis=1)
        )
        drift_mv = finite_median(np.abs(after - before)[calm])
        return drift_mv > max(DRIFT_MV_PER_S * DRIFT_SPAN_S, swing_mv / 2)
