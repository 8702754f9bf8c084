"""`torsoscope analyze`."""

import os
from pathlib import Path
from typing import Annotated

from typer import Argument, Exit, Option

from torsoscope.cli import options
from torsoscope.cli.shell import expanded


def analyze(
    files: Annotated[list[Path], Argument(help="Recordings.")],
    out: Annotated[Path, Option(help="Tables go to OUT/<file stem>/.")],
    per_lead: Annotated[bool, Option("--per-lead", help="Also write beat_leads.csv.")] = False,
    jobs: Annotated[int, Option(min=0, help="Files analysed at once; 0 is one per core.")] = 1,
    config: options.Config = None,
    preset: options.Preset = None,
    montage: options.MontageFile = None,
    thresholds: options.ThresholdsFile = None,
    unit: options.Unit = None,
    raw: options.Raw = False,
    fs: options.Fs = None,
    stream: options.FileStream = None,
    start: options.Start = 0.0,
    end: options.End = None,
) -> None:
    """Analyse recordings into tables, at full speed."""
    from torsoscope.cli.progress import FileProgress
    from torsoscope.runs.batch import Job, analyze_files, folders_for
    from torsoscope.runs.choices import load_choices

    choices = load_choices(
        config=config, preset=preset, montage=montage, thresholds=thresholds, unit=unit, raw=raw
    )
    job = Job(choices, fs, stream, per_lead, start, end)
    with FileProgress() as display:
        folders = folders_for(expanded(files), out)
        for outcome in analyze_files(folders, job, jobs or os.cpu_count() or 1, display.update):
            display.finish(outcome)
    if display.failed:
        raise Exit(1)
