"""Where a run of ventricular beats began and ended, from the beats' times."""

from collections import deque
from statistics import median

from torsoscope.engine.signals import Qrs

# In human seconds: the slowest cycle of a tachycardia, and how long a run can go unnoticed.
SLOWEST_S, UNNOTICED_S = 0.62, 6.0
# An interval this many times the run's own is not part of the run.
LONGER = 1.25
# A run's cycle is the median of this many intervals.
INTERVALS = 3
# Pacing looks like VT until the heart has beaten this often by itself, or this long has passed.
OWN_BEATS, AFTER_PACING_S = 4, 1.2


class RecentBeats:
    def __init__(self, scale: float) -> None:
        self._scale = scale
        self._beats: deque[Qrs] = deque(maxlen=48)

    def extend(self, beats: list[Qrs]) -> None:
        self._beats.extend(beats)

    def clear(self) -> None:
        self._beats.clear()

    @property
    def last_s(self) -> float | None:
        return self._beats[-1].t_s if self._beats else None

    def paced(self, t_s: float) -> bool:
        """Whether the wide, fast beats before `t_s` may be the pacer's."""
        recent = [b for b in self._beats if (t_s - b.t_s) * self._scale < AFTER_PACING_S]
        return any(beat.kind == "paced" for beat in recent[-OWN_BEATS:])

    def run_around(self, t_s: float) -> tuple[float, float] | None:
        """The first and last beat of the fast run that was under way at `t_s`, if one was."""
        not_before_s = self._not_before(t_s)
        times = [beat.t_s for beat in self._beats if beat.t_s > not_before_s]
        first = last = sum(beat_s <= t_s for beat_s in times) - 1
        if first < 1:
            return None
        own = [times[i] - times[i - 1] for i in range(max(1, first - INTERVALS + 1), first + 1)]
        longest_s = min(LONGER * median(own), SLOWEST_S / self._scale)
        while first > 0 and times[first] - times[first - 1] <= longest_s:
            first -= 1
        while last + 1 < len(times) and times[last + 1] - times[last] <= longest_s:
            last += 1
        return (times[first], times[last]) if last > first else None

    def _not_before(self, t_s: float) -> float:
        paced = (b.t_s for b in self._beats if b.kind == "paced" and b.t_s <= t_s)
        return max([t_s - UNNOTICED_S / self._scale, *paced])
