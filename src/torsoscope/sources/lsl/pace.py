"""Warns of a stream that flows, but not at the rate it declares, or long after its stamps."""

import math

from torsoscope.core.stream import Chunk
from torsoscope.sources.lsl.sink import Sink

# Over this long, stamp jitter moves the measured rate by well under the tolerance.
SPAN_S = 5.0
RATE_TOLERANCE = 0.02
MAX_DELAY_S = 1.0


class PaceCheck:
    def __init__(self, fs: float, sink: Sink) -> None:
        self._fs = fs
        self._sink = sink
        self.restart()

    def restart(self, stamp: float | None = None) -> None:
        """Measure from `stamp`, or from the next chunk."""
        self._from_stamp = stamp
        self._samples = 0
        self._least_delay_s = math.inf

    def add(self, chunk: Chunk, delay_s: float) -> None:
        """`delay_s`: how long after its stamp the chunk's last sample arrived."""
        assert chunk.stamps is not None
        stamp = float(chunk.stamps[-1])
        if self._from_stamp is None or not math.isfinite(self._from_stamp):
            self.restart(stamp)
            return
        self._samples += len(chunk.data)
        self._least_delay_s = min(self._least_delay_s, delay_s)
        if stamp - self._from_stamp >= SPAN_S:
            self._judge(self._samples / (stamp - self._from_stamp), self._least_delay_s)
            self.restart(stamp)

    def _judge(self, rate: float, delay_s: float) -> None:
        wrong_rate = (
            f"The stream declares {self._fs:g} Hz but is stamped at {rate:.0f} Hz: "
            "intervals and cycle lengths may be wrong"
        )
        late = f"Samples arrive {delay_s:.0f} s after their stamps: the page may show the past"
        self._sink.problem(
            "rate", wrong_rate if abs(rate / self._fs - 1) > RATE_TOLERANCE else None
        )
        self._sink.problem("delay", late if delay_s > MAX_DELAY_S else None)
