"""The latest windows that no stimulus or artefact has touched, and their means over a portion."""

from collections import defaultdict, deque
from statistics import fmean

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


class CleanWindows:
    """Marker values of the last 30 s, without the windows that something disturbed."""

    def __init__(self) -> None:
        # Each with the time since which the signal had been undisturbed.
        self._windows: deque[tuple[Window, float]] = deque(maxlen=round(MEMORY_S / HOP_S))
        self._disturbed_s = -float("inf")

    def disturb(self, t_s: float) -> None:
        """Leave out every window, past or to come, that overlaps `t_s`."""
        self._disturbed_s = max(self._disturbed_s, t_s)
        while self._windows and self._windows[-1][0].t_s > t_s - SMEAR_S:
            self._windows.pop()

    def add(self, window: Window) -> None:
        if window.t_s - WINDOW_S >= self._disturbed_s + SMEAR_S:
            self._windows.append((window, self._disturbed_s + SMEAR_S))

    def means(self, start_s: float, stop_s: float) -> dict[str, float]:
        """Each marker's mean over the values whose signal lies wholly between the two times."""
        values: defaultdict[str, list[float]] = defaultdict(list)
        for window, clean_from_s in reversed(self._windows):
            if window.t_s - WINDOW_S < start_s - _ROUNDING_S:
                break
            if window.t_s <= stop_s + _ROUNDING_S:
                reach_s = window.t_s - max(start_s, clean_from_s) + _ROUNDING_S
                for column, value in window.measured.values.items():
                    if span_s(column) <= reach_s:
                        values[column].append(value)
        return {column: fmean(seen) for column, seen in values.items() if len(seen) >= MIN_WINDOWS}
