"""`torsoscope review`."""

import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Exit, Option

from torsoscope.cli import live_options, options
from torsoscope.core.errors import InputError

if TYPE_CHECKING:
    from torsoscope.runs.batch import Job

_OUT = "For a recording: its tables go to OUT/<file stem>/, by default under runs/."


def review(
    target: Annotated[Path, Argument(help="A run's folder, or a recording.")],
    out: Annotated[Path | None, Option(help=_OUT)] = None,
    apply: Annotated[
        bool, Option("--apply", help="Apply corrections.toml and exit, with no page.")
    ] = False,
    recording: options.MovedRecording = None,
    host: live_options.Host = "127.0.0.1",
    port: live_options.Port = None,
    no_browser: live_options.NoBrowser = False,
    publish: live_options.Publish = None,
    encrypt: live_options.Encrypt = False,
    per_lead: Annotated[bool, Option("--per-lead", help="Also write beat_leads.csv.")] = False,
    config: options.Config = None,
    preset: options.Preset = None,
    montage: options.MontageFile = None,
    thresholds: options.ThresholdsFile = None,
    unit: options.Unit = None,
    raw: options.Raw = False,
    fs: options.Fs = None,
    stream: options.FileStream = None,
) -> None:
    """Look through a whole run on the page, and correct it.

    A recording is analysed first, unless that was done. If it has changed, or with options that
    steer the analysis, it is analysed again, and keeps its corrections.
    """
    from torsoscope.live.options import LiveOptions
    from torsoscope.review.opening import folder_for
    from torsoscope.runs.reader import Run
    from torsoscope.runs.spared import whole_run

    if (whole := whole_run(target)) != target:
        print(f"The run's disk failed, so the whole of it is taken from {(target := whole)}")
    steered = any((per_lead, config, preset, montage, thresholds, unit, raw, fs, stream))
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
            from torsoscope.runs.batch import Job
            from torsoscope.runs.choices import load_choices

            files = {"config": config, "montage": montage, "thresholds": thresholds}
            choices = load_choices(preset=preset, unit=unit, raw=raw, **files)
            job = Job(choices, fs, stream, per_lead)
            if not steered and (folder / "run.json").exists():
                print(f"{target} has changed, or its analysis was cut short: analysing it again")
                job = Job.of(Run(folder))
            _analyse(target, folder, job)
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

    where = LiveOptions(
        host=host, port=port, publish=publish, encrypt=encrypt, open_browser=not no_browser
    )
    run_review(where, run, recording)


def _analyse(file: Path, folder: Path, job: "Job") -> None:
    from torsoscope.cli.progress import FileProgress
    from torsoscope.runs.batch import analyze_files

    with FileProgress() as display:
        for outcome in analyze_files({file: folder}, job, 1, display.update):
            display.finish(outcome)
    if display.failed:
        raise Exit(1)


def _apply(folder: Path, recording: Path | None) -> None:
    from rich.console import Console
    from rich.progress import Progress

    from torsoscope.runs import corrections

    report = folder / "report.html"
    had_report, console = report.exists(), Console(stderr=True)
    with Progress(console=console, transient=True, disable=not console.is_terminal) as bars:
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
