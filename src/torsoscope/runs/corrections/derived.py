"""An episode's derived columns, from the windows that it covers."""

import msgspec

from torsoscope.core.marker import Measured
from torsoscope.core.results import Window
from torsoscope.core.thresholds import Thresholds
from torsoscope.engine.episodes import tracker
from torsoscope.engine.episodes.clean_windows import PORTION_S, CleanWindows
from torsoscope.engine.episodes.organization import OrganizationFollower
from torsoscope.runs.corrections.tables import Cells, Table, Tables
from torsoscope.runs.reader import Run


def derive(run: Run, tables: Tables, table: Table, row: Cells, by: str) -> None:
    if table.name != "episodes":
        return
    windows, events = tables["windows"], tables["events"]
    onset_s, end_s = table.time(row), table.number(row, "end_s") or 0.0
    markers = [column for column in windows.columns if f"start_{column}" in table.columns]
    segment = [s for s in run.info["segments"] if s["start_s"] <= onset_s][-1]
    thresholds = msgspec.convert(segment["thresholds"], Thresholds)
    disturbed_s = sorted(
        events.time(e) for e in events.rows if events.cell(e, "kind") in ("stimulus", "shock")
    )
    first_s = max([onset_s, *(t_s for t_s in disturbed_s if t_s < onset_s + 2)])
    clean, follower = CleanWindows(), OrganizationFollower(thresholds.get(tracker.NDI))
    start: dict[str, float] = {}
    start_s = first_s + tracker.DEFAULT_CYCLE_MS / 1000
    for cells in windows.between(onset_s, end_s):
        t_s = windows.time(cells)
        while disturbed_s and disturbed_s[0] <= t_s + 0.05:
            clean.disturb(disturbed_s.pop(0))
        if windows.cell(cells, "rhythm") == "artifact":
            continue
        values = {c: v for c in markers if (v := windows.number(cells, c)) is not None}
        clean.add(Window(t_s, 0, Measured(values)))
        means = clean.means(max(onset_s, t_s - PORTION_S), t_s)
        windows.put(cells, {"organization": follower.step(t_s, means.get(tracker.NDI))}, by)
        if t_s - onset_s <= tracker.MIN_COMPARED_S:
            start = clean.means(start_s, start_s + PORTION_S)
    compared = end_s - onset_s >= tracker.MIN_COMPARED_S
    start, end = (start, clean.means(end_s - PORTION_S, end_s)) if compared else ({}, {})
    ndi = start.get(tracker.NDI), end.get(tracker.NDI)
    derived = {
        "disorganized_s": follower.lasting_since(end_s),
        "ndi_fold_change": ndi[1] / ndi[0] if ndi[0] and ndi[1] is not None else None,
        "vf_start_s": start_s if compared else None,
        "vf_end_s": end_s if compared else None,
        **{f"start_{column}": start.get(column) for column in markers},
        **{f"end_{column}": end.get(column) for column in markers},
    }
    table.put(row, derived, by)
