"""The latest windows that no stimulus or artefact has touched, and their means over a portion."""

from bisect import bisect_left, bisect_right
from collections import deque

from torsoscope.core.results import Window
from torsoscope.core.settings import HOP_S, WINDOW_S
from torsoscope.core.spans import span_s

# The paper averages each marker over portions of this length.
PORTION_S = 4.0
# A portion, plus the longest that an episode's end can stay in doubt.
MEMORY_S = 30.0
# The low-pass smears a spike or a shock by this much on either side.
SMEAR_S = 0.05
# Fewer windows than this span less than a second, too little to stand for a portion.
MIN_WINDOWS = 5
# Window times are multiples of the hop, up to rounding.
_ROUNDING_S = 1e-6
_KEPT = round(MEMORY_S / HOP_S)


class CleanWindows:
    """Marker values of the last 30 s, without the windows that something disturbed."""

    def __init__(self) -> None:
        # Each window's time, for how long the signal had been undisturbed, and its values.
        self._unsorted: deque[tuple[float, float, dict[str, float]]] = deque(maxlen=_KEPT)
        # The windows before those: each marker's span, times and values.
        self._columns: dict[str, tuple[float, list[float], list[float]]] = {}
        self._disturbed_s = -float("inf")

    def disturb(self, t_s: float) -> None:
        """Leave out every window, past or to come, that overlaps `t_s`."""
        self._disturbed_s = max(self._disturbed_s, t_s)
        while self._unsorted and self._unsorted[-1][0] > t_s - SMEAR_S:
            self._unsorted.pop()
        for _, times_s, series in self._columns.values():
            first = bisect_right(times_s, t_s - SMEAR_S)
            del times_s[first:], series[first:]

    def add(self, window: Window) -> None:
        if window.t_s - WINDOW_S >= self._disturbed_s + SMEAR_S:
            clean_s = window.t_s - self._disturbed_s - SMEAR_S + _ROUNDING_S
            self._unsorted.append((window.t_s, clean_s, window.measured.values))

    def means(self, start_s: float, stop_s: float) -> dict[str, float]:
        """Each marker's mean over the values whose signal lies wholly between the two times."""
        # This runs for every window of VF, so each window's columns are only looked through once.
        for t_s, clean_s, values in self._unsorted:
            for column, value in values.items():
                if column not in self._columns:
                    self._columns[column] = span_s(column), [], []
                needed_s, times_s, series = self._columns[column]
                if needed_s <= clean_s:
                    times_s.append(t_s)
                    series.append(value)
        self._unsorted.clear()
        means = {}
        start_s, stop_s = start_s - _ROUNDING_S, stop_s + _ROUNDING_S
        for column, (needed_s, times_s, series) in self._columns.items():
            if len(series) > _KEPT:
                del series[:-_KEPT], times_s[:-_KEPT]
            first, stop = bisect_left(times_s, start_s + needed_s), bisect_right(times_s, stop_s)
            if stop - first >= MIN_WINDOWS:
                means[column] = sum(series[first:stop]) / (stop - first)
        return means
