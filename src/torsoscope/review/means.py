"""The trailing means that thresholds apply to, as the engine takes them, from the tables."""

import numpy as np
from numpy.typing import NDArray

from torsoscope.core.arrays import Floats
from torsoscope.core.spans import span_s
from torsoscope.engine.episodes.clean_windows import MIN_WINDOWS, PORTION_S, SMEAR_S
from torsoscope.review.table import Table

_ROUNDING_S = 1e-5


class TrailingMeans:
    def __init__(self, windows: Table, events: Table, episodes: Table, columns: list[str]) -> None:
        self._windows, self._episodes, self._columns = windows, episodes, columns
        disturbed_s = events.t_s[events.where("kind", ["stimulus", "shock"])]
        self._disturbed_s = np.concatenate([[-np.inf], disturbed_s])

    def of(self, places: NDArray[np.intp]) -> list[dict[str, float]]:
        """For these windows, which are in order; empty outside an episode."""
        means: list[dict[str, float]] = [{} for _ in places]
        times_s = self._windows.t_s[places]
        for onset_s, end_s in zip(self._episodes.t_s, self._episodes["end_s"], strict=True):
            inside = np.flatnonzero((times_s > onset_s) & ~(times_s > end_s))
            for column in self._columns if len(inside) else ():
                found = self._column(column, times_s[inside], onset_s)
                for place, mean in zip(inside.tolist(), found.tolist(), strict=True):
                    if mean == mean:
                        means[place][column] = mean
        return means

    def _column(self, column: str, times_s: Floats, onset_s: float) -> Floats:
        windows = self._windows
        rows = slice(windows.count_until(times_s[0] - PORTION_S), windows.count_until(times_s[-1]))
        t_s, values = windows.t_s[rows], windows[column][rows]
        begins_s = t_s - span_s(column) + _ROUNDING_S
        latest_s = self._disturbed_s[np.searchsorted(self._disturbed_s, t_s + SMEAR_S) - 1]
        clean = (begins_s >= latest_s + SMEAR_S) & (windows["rhythm"][rows] != "artifact")
        clean &= np.isfinite(values)
        counts = np.concatenate([[0], np.cumsum(clean)])
        sums = np.concatenate([[0], np.cumsum(np.where(clean, values, 0))])
        first = np.searchsorted(begins_s, np.maximum(onset_s, times_s - PORTION_S))
        stop = np.searchsorted(t_s, times_s, "right")
        count = counts[stop] - counts[first]
        total = sums[stop] - sums[first]
        return np.where(count >= MIN_WINDOWS, total / np.maximum(count, 1), np.nan)
