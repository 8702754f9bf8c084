"""How far each lead's T end moves when a beat is analysed again from only a few seconds before.

That is what review shows of a run without beat_leads.csv. Needs TORSOSCOPE_DATA.
"""

import os
import tempfile
from pathlib import Path

import numpy as np

from torsoscope.review import signal
from torsoscope.review.lead_table import lead_rows
from torsoscope.review.record import Follower
from torsoscope.runs.analyze import analyze_into

DATABASES, RECORDS_EACH, BEATS_EACH, LENGTH_S = ("ptb", "qtdb"), 3, 6, 36


def shifts_ms(record, rng):
    """NaN where only one of the two analyses has a mark."""
    for place in rng.choice(np.flatnonzero(record.beats.t_s > 20), BEATS_EACH, replace=False):
        row = record.beats.row(place)
        stored = lead_rows(record.run.folder, row["beat"]).values()
        whole_s = np.array([lead["t_end_s"] for lead in stored], float)
        beat = signal.Signal(record, None).beat(row["t_s"])
        again_s = beat.marks.t_end_s if beat else whole_s * np.nan
        yield from 1000 * np.abs(again_s - whole_s)[np.isfinite(whole_s) | np.isfinite(again_s)]


def main():
    data = Path(os.environ["TORSOSCOPE_DATA"])
    files = [f for name in DATABASES for f in sorted((data / name).rglob("*.hea"))[:RECORDS_EACH]]
    with tempfile.TemporaryDirectory() as scratch:
        for file in files:
            analyze_into(Path(scratch) / file.stem, file, per_lead=True, end_s=LENGTH_S)
        records = [Follower(Path(scratch) / file.stem).refresh() for file in files]
        print(f"{len(records)} records\nlead-in s\tmarks\tmedian ms\tp95 ms\tworst ms\tunmatched")
        for lead_in_s in list(signal.LEAD_INS_S.values()):
            signal.LEAD_INS_S = {np.inf: lead_in_s}
            rng = np.random.default_rng(0)
            shifts = np.array([ms for record in records for ms in shifts_ms(record, rng)])
            figures = (f"{ms:.1f}" for ms in np.nanpercentile(shifts, [50, 95, 100]))
            print(lead_in_s, len(shifts), *figures, np.isnan(shifts).sum(), sep="\t")


if __name__ == "__main__":
    main()
