"""Warns of a stream that is sent at another rate than it declares, or that comes late."""

import math

from torsoscope.sources.lsl.sink import Sink
from torsoscope.sources.stamped_rate import StampedRate

SPAN_S = 2.0
RATE_TOLERANCE = 0.02
MAX_DELAY_S = 1.0


class PaceCheck:
    def __init__(self, fs: float, rate: StampedRate, sink: Sink) -> None:
        self._fs = fs
        self._rate = rate
        self._sink = sink
        self._samples = 0
        self._least_delay_s = math.inf

    def add(self, count: int, delay_s: float) -> None:
        """`delay_s`: how long after it was taken the last of so many samples arrived."""
        self._samples += count
        self._least_delay_s = min(self._least_delay_s, delay_s)
        if self._samples >= SPAN_S * self._fs:
            self._judge(self._rate.other_hz(RATE_TOLERANCE), self._least_delay_s)
            self._samples, self._least_delay_s = 0, math.inf

    def _judge(self, other_hz: float | None, delay_s: float) -> None:
        wrong_rate = (
            f"The stream declares {self._fs:g} Hz but is stamped at {other_hz or 0:.0f} Hz: "
            "intervals and cycle lengths may be wrong"
        )
        late = (
            f"Samples arrive {delay_s:.0f} s after their stamps: "
            "the sender, or the network to it, is too slow"
        )
        self._sink.problem("rate", wrong_rate if other_hz else None)
        self._sink.problem("delay", late if delay_s > MAX_DELAY_S else None)
