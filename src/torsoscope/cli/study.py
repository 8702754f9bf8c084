"""`torsoscope study`."""

import sys
from pathlib import Path
from typing import Annotated, Literal

from typer import Argument, Option


def study(
    sheet: Annotated[Path, Argument(help="A table of runs: subject, group, folder.")],
    out: Annotated[Path, Option(help="A folder for study.html and the CSV tables.")],
    beats: Annotated[
        Literal["normal", "paced"], Option(help="The beats whose T waves describe a phase.")
    ] = "normal",
) -> None:
    """Run the papers' statistics across runs."""
    from torsoscope.study import require_extra

    require_extra()
    from torsoscope.study.study_report import write_study

    report, notes = write_study(sheet, out, beats)
    for note in notes:
        print(f"Note: {note}", file=sys.stderr)
    print(f"Report: {report}")
