"""How far a phase's median, and its change from a baseline, can be trusted.

Successive beats are not independent: markers drift, and some rest on many beats. So both margins
come from stretches of beats, never from their number alone.
"""

import functools
import math
from collections import deque
from statistics import median

CONFIDENCE = 0.95
# As many as a baseline has.
BLOCK_BEATS = 10
# The beats that one value rests on, and is held for, with the default run of ten.
MEMORY_BEATS = {
    "v_index_ms": 96,
    **dict.fromkeys(("dtw_lv_rv", "nmse_pct", "nmse_floor_pct"), 15),
    **dict.fromkeys(("sd_tpeak_tend_ms", "t_peak_spread_ms", "t_end_spread_ms"), 10),
}
_FEWEST_BATCHES, _MOST_BATCHES = 3, 6
# Marks are found on a running average, so that even single beats resemble their neighbours.
_SHORTEST_BATCH = 2
# A median varies more than the mean of short batches' medians does, by up to this.
_MEDIAN_FACTOR = 1.2
_KEPT = 480


class Scatter:
    """One marker's values in one phase, in their order."""

    def __init__(self, column: str) -> None:
        self._memory = MEMORY_BEATS.get(column, _SHORTEST_BATCH)
        self._count = 0
        # Every `_stride`-th value.
        self._kept: list[float] = []
        self._stride = 1
        self._block: list[float] = []
        # The latest blocks' medians; the first and the last share no beat.
        self._lag = math.ceil(self._memory / BLOCK_BEATS)
        self._blocks: deque[float] = deque(maxlen=self._lag + 1)
        self._steps, self._step_squares = 0, 0.0

    def add(self, value: float) -> None:
        if self._count % self._stride == 0:
            self._kept.append(value)
            if len(self._kept) == _KEPT:
                self._kept, self._stride = self._kept[::2], 2 * self._stride
        self._count += 1
        self._block.append(value)
        if len(self._block) == BLOCK_BEATS:
            self._blocks.append(median(self._block))
            self._block.clear()
            if len(self._blocks) > self._lag:
                self._steps += 1
                self._step_squares += (self._blocks[-1] - self._blocks[0]) ** 2

    def margins(self) -> tuple[float, float] | None:
        """Half the median's interval, and the least change from a baseline that exceeds chance."""
        count, kept = min(self._count // self._memory, _MOST_BATCHES), self._kept
        if count < _FEWEST_BATCHES:
            return None
        size = len(kept) / count
        batches = [median(kept[round(k * size) : round((k + 1) * size)]) for k in range(count)]
        mean = sum(batches) / count
        variance = sum((batch - mean) ** 2 for batch in batches) / (count - 1)
        margin = _MEDIAN_FACTOR * _reach(count - 1) * math.sqrt(variance / count)
        if self._steps > self._lag:
            # From steps between blocks, so that a drug's slow effect is not taken for scatter.
            sd = math.sqrt(self._step_squares / self._steps / 2)
            baseline = _reach(self._steps // self._lag) * sd
        else:
            baseline = margin * math.sqrt(self._count / max(BLOCK_BEATS, self._memory))
        return margin, math.hypot(margin, baseline)


@functools.lru_cache(maxsize=64)
def _reach(freedom: int) -> float:
    from scipy import special  # slow to import, and a review opens without it

    return float(special.stdtrit(freedom, (1 + CONFIDENCE) / 2))
