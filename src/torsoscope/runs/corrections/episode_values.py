"""An episode's derived columns, by the engine's own means, from the rows of the windows."""

from collections import deque
from collections.abc import Iterator
from statistics import median, mode

import msgspec

from torsoscope.core.marker import Measured
from torsoscope.core.results import Window, changes_from_start
from torsoscope.core.thresholds import Thresholds
from torsoscope.engine.episodes.clean_windows import PORTION_S, SMEAR_S, CleanWindows
from torsoscope.engine.episodes.organization import OrganizationFollower
from torsoscope.engine.episodes.tracker import CYCLE_LENGTH, DEFAULT_CYCLE_MS, MIN_COMPARED_S, NDI
from torsoscope.runs.corrections.text_table import Cells, Table, Tables
from torsoscope.runs.reader import Run

# The first cycle is measured up to the detection, which usually comes this long after the onset.
_DETECTION_S = 2.0
# A shock this soon after an episode's end is the one that ended it.
_LAST_SHOCK_S = 0.5
_FEWEST_CYCLES = 5


class _Windows:
    def __init__(self, tables: Tables) -> None:
        self.table, self._events = tables["windows"], tables["events"]
        self._disturbed_s = self.events_s("stimulus", "shock")

    def events_s(self, *kinds: str) -> list[float]:
        events = self._events
        return sorted(events.time(row) for row in events.rows if events.cell(row, "kind") in kinds)

    def follow(
        self, clean: CleanWindows, from_s: float, to_s: float, columns: list[str]
    ) -> Iterator[Cells]:
        """Each row between the two times, once `clean` has taken it."""
        table, ahead_s = self.table, deque(self._disturbed_s)
        for row in table.between(from_s, to_s + 1e-6):
            t_s = table.time(row)
            while ahead_s and ahead_s[0] < t_s + SMEAR_S:
                clean.disturb(ahead_s.popleft())
            if table.cell(row, "rhythm") != "artifact":
                values = {c: v for c in columns if (v := table.number(row, c)) is not None}
                clean.add(Window(t_s, 0, Measured(values)))
                yield row

    def means(self, from_s: float, to_s: float, columns: list[str]) -> dict[str, float]:
        clean = CleanWindows()
        deque(self.follow(clean, from_s, to_s, columns), maxlen=0)
        return clean.means(from_s, to_s)


def derive(run: Run, tables: Tables, table: Table, row: Cells, by: str) -> None:
    """Also the organization of a VF episode's windows."""
    windows = _Windows(tables)
    onset_s, end_s = table.time(row), table.number(row, "end_s") or 0.0
    inside = windows.table.between(onset_s, end_s)
    shapes = [shape for cells in inside if (shape := windows.table.cell(cells, "morphology"))]
    shocks_s = [t_s for t_s in windows.events_s("shock") if onset_s < t_s <= end_s + _LAST_SHOCK_S]
    table.put(row, {"morphology": mode(shapes or [""]), "n_shocks": len(shocks_s)}, by)
    if table.name == "episodes":
        table.put(row, _portions(windows, table, row), by)
        table.put(row, {"disorganized_s": _organize(run, windows, onset_s, end_s, by)}, by)


def cycle_ms(tables: Tables, row: Cells) -> float | None:
    """Of sustained VT, unless it is polymorphic: as it was found, or else that of its beats."""
    table, beats = tables["tachycardias"], tables["beats"]
    if table.text(row, "morphology") == "polymorphic":
        return None
    inside = beats.between(table.time(row), table.number(row, "end_s") or 0.0)
    cycles_ms = [ms for beat in inside[1:] if (ms := beats.number(beat, "rr_ms"))]
    of_beats = round(median(cycles_ms), 1) if len(cycles_ms) >= _FEWEST_CYCLES else None
    return table.number(row, "cycle_ms") or of_beats


def _portions(windows: _Windows, table: Table, row: Cells) -> dict[str, float | None]:
    onset_s, end_s = table.time(row), table.number(row, "end_s") or 0.0
    markers = [column for column in windows.table.columns if f"start_{column}" in table.columns]
    start_s, start, end = None, {}, {}
    if compared := end_s - onset_s >= MIN_COMPARED_S:
        seen_s = table.number(row, "detected_s") or onset_s
        seen_s = (
            seen_s if _DETECTION_S / 2 <= seen_s - onset_s <= PORTION_S else onset_s + _DETECTION_S
        )
        first_s = max([onset_s, *(t_s for t_s in windows.events_s("stimulus") if t_s <= seen_s)])
        cycle_ms = windows.means(first_s, seen_s, [CYCLE_LENGTH]).get(
            CYCLE_LENGTH, DEFAULT_CYCLE_MS
        )
        start_s = first_s + cycle_ms / 1000
        start = windows.means(start_s, start_s + PORTION_S, markers)
        end = windows.means(end_s - PORTION_S, end_s, markers)
    return {
        "ndi_fold_change": end[NDI] / start[NDI] if start.get(NDI) and NDI in end else None,
        "vf_start_s": start_s,
        "vf_end_s": end_s if compared else None,
        **{f"start_{column}": start.get(column) for column in markers},
        **{f"end_{column}": end.get(column) for column in markers},
        **changes_from_start(start, end),
    }


def _organize(run: Run, windows: _Windows, onset_s: float, end_s: float, by: str) -> float | None:
    """Returns when the lasting disorganization began."""
    segment = run.segments[run.segment_at(onset_s)]
    threshold = msgspec.convert(segment["thresholds"], Thresholds).get(NDI)
    clean, follower = CleanWindows(), OrganizationFollower(threshold)
    for row in windows.follow(clean, onset_s + 1e-6, end_s, [NDI]):
        t_s = windows.table.time(row)
        mean = clean.means(max(onset_s, t_s - PORTION_S), t_s).get(NDI)
        windows.table.put(row, {"organization": follower.step(t_s, mean)}, by)
    return follower.lasting_since(end_s)
