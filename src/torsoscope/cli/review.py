"""`torsoscope review`."""

import sys
from dataclasses import astuple
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from torsoscope.cli import options
from torsoscope.cli.live_options import PageOptions
from torsoscope.core.errors import InputError

_OUT = "For a recording: its tables go to OUT/<file stem>/, by default under runs/."


def review(
    target: Annotated[Path, Argument(help="A run's folder, or a recording.")],
    out: Annotated[Path | None, Option(help=_OUT)] = None,
    apply: Annotated[
        bool, Option("--apply", help="Apply corrections.toml and exit, with no page.")
    ] = False,
    recording: options.MovedRecording = None,
    *,
    page: PageOptions,
    per_lead: options.PerLead = False,
    analysis: options.AnalysisOptions,
    fs: options.Fs = None,
    stream: options.FileStream = None,
) -> None:
    """Look through a whole run on the page, and correct it.

    A recording is analysed first, unless that was done. If it has changed, or with options that
    steer the analysis, it is analysed again, and keeps its corrections.
    """
    from torsoscope.review.opening import folder_for
    from torsoscope.runs.reader import Run
    from torsoscope.runs.spared import whole_run

    if (whole := whole_run(target)) != target:
        print(f"The run's disk failed, so the whole of it is taken from {(target := whole)}")
    steered = any((per_lead, fs, stream, *astuple(analysis)))
    # An Open Ephys recording is a folder too.
    is_run = target.is_dir() and (
        (target / "run.json").exists() or not any(target.rglob("structure.oebin"))
    )
    if is_run or target.name == "run.json":
        folder = target if is_run else target.parent
        if steered or out:
            raise InputError(
                f"{folder} is analysed already; to analyse it in another way, name its recording"
            )
    else:
        if not target.exists() and not target.with_name(f"{target.name}.hea").exists():
            raise InputError(f"{target} does not exist; name a run's folder or a recording")
        recording = target
        folder, is_done = folder_for(target, out, anew=steered)
        if not is_done:
            from torsoscope.cli.progress import analyze_with_progress
            from torsoscope.runs.batch import Job

            job = Job(analysis.choices(), fs, stream, per_lead)
            if not steered and (folder / "run.json").exists():
                print(f"{target} has changed, or its analysis was cut short: analysing it again")
                job = Job.of(Run(folder))
            analyze_with_progress({target: folder}, job)
    run = Run(folder)
    if not run.info.get("segments"):
        raise InputError(f"{folder} ended before its first sample; there is nothing to review")
    if recording is not None and recording != target:
        from torsoscope.runs.recording import open_signal

        open_signal(run, recording)  # a wrong one is refused here, not on the page
    if apply:
        _apply(folder, recording)
        return
    from torsoscope.live.review_page import run_review

    run_review(page.live(), run, recording)


def _apply(folder: Path, recording: Path | None) -> None:
    from torsoscope.cli.bars import progress_bars
    from torsoscope.runs import corrections
    from torsoscope.runs.files import REPORT

    report = folder / REPORT
    had_report = report.exists()
    with progress_bars() as bars:
        task = bars.add_task("Applying corrections", total=1)
        status = corrections.apply(
            folder, lambda share: bars.update(task, completed=share), recording
        )
    for line in status.warnings():
        print(f"torsoscope: {line}", file=sys.stderr)
    print(f"{folder}: {status.summary()}")
    if had_report and not report.exists():
        from torsoscope.report import write_report

        print(f"Report: {write_report(folder, recording=recording)}")
