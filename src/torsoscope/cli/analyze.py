"""`torsoscope analyze`."""

import os
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from torsoscope.cli import options
from torsoscope.cli.shell import expanded


def analyze(
    files: Annotated[list[Path], Argument(help="Recordings.")],
    out: Annotated[Path, Option(help="Tables go to OUT/<file stem>/.")],
    per_lead: options.PerLead = False,
    jobs: Annotated[int, Option(min=0, help="Files analysed at once; 0 is one per core.")] = 1,
    *,
    analysis: options.AnalysisOptions,
    fs: options.Fs = None,
    stream: options.FileStream = None,
    start: options.Start = 0.0,
    end: options.End = None,
) -> None:
    """Analyse recordings into tables, at full speed."""
    from torsoscope.cli.progress import analyze_with_progress
    from torsoscope.runs.batch import Job, folders_for

    job = Job(analysis.choices(), fs, stream, per_lead, start, end)
    analyze_with_progress(folders_for(expanded(files), out), job, jobs or os.cpu_count() or 1)
