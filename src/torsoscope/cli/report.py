"""`torsoscope report`."""

import sys
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from torsoscope.cli import options


def report(
    folder: Annotated[Path, Argument(help="A run's folder, as analyze or monitor wrote it.")],
    episodes: Annotated[int, Option(min=0, help="Draw at most this many, the longest.")] = 100,
    recording: options.MovedRecording = None,
) -> None:
    """Write a run's printable report, as FOLDER/report.html."""
    from torsoscope.report import write_report
    from torsoscope.runs import corrections
    from torsoscope.runs.spared import whole_tables

    if (whole := whole_tables(folder).folder) != folder:
        print(f"The run's disk failed, so its tables are taken from {(folder := whole)}")
    path = write_report(folder, episodes, recording)
    corrected = corrections.status(folder)
    for warning in corrected.warnings():
        print(f"Note: {warning}", file=sys.stderr)
    print(f"Report: {path}")
    if corrected.count:
        print(f"It holds {corrected.summary()}.")
