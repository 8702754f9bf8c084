"""`torsoscope monitor`."""

from pathlib import Path
from typing import Annotated

from typer import Option

from torsoscope.cli.live_options import Shared, live_command

RUNS = Path("runs")


@live_command
def monitor(
    shared: Shared,
    stream: Annotated[
        str | None,
        Option(help="Name, name@host or source id. By default the only signal stream in reach."),
    ] = None,
) -> None:
    """Attach to an LSL stream, record it, and show the page.

    The stream, its channels and the montage can be set up on the page, and runs stopped and
    started there. Without --out, each run goes to a new folder under ./runs.
    """
    from torsoscope.live.launch import run_stream

    choices = shared.choices()
    options = shared.live(choices.runs or RUNS)
    run_stream(options, choices, stream or choices.stream, record=not shared.no_record)
