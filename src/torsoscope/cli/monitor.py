"""`torsoscope monitor`."""

from pathlib import Path
from typing import Annotated

from typer import Option

from torsoscope.cli.live_options import RunOptions

RUNS = Path("runs")


def monitor(
    stream: Annotated[
        str | None,
        Option(help="Name, name@host or source id. By default the only signal stream in reach."),
    ] = None,
    *,
    run: RunOptions,
) -> None:
    """Attach to an LSL stream, record it, and show the page.

    The stream, its channels and the montage can be set up on the page, and runs stopped and
    started there. Without --out, each run goes to a new folder under ./runs.
    """
    from torsoscope.live.launch import run_stream

    choices = run.analysis.choices()
    options = run.live(choices.runs or RUNS)
    run_stream(options, choices, stream or choices.stream, record=not run.no_record)
