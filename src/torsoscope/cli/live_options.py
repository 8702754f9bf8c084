"""Options of the live commands. Nothing heavy is imported here, to keep --help quick."""

import math
from pathlib import Path
from typing import Annotated

from typer import BadParameter, Option


def _a_time(seconds: float | None) -> float | None:
    if seconds is not None and not 0 < seconds < math.inf:
        raise BadParameter("give a number of seconds above 0")
    return seconds


Host = Annotated[
    str,
    Option(help="The page's address. Beyond loopback it needs a token."),
]
Port = Annotated[
    int | None,
    Option(min=0, max=65535, help="The page's port. By default 8050, or any if that is taken."),
]
Publish = Annotated[
    str | None,
    Option(
        metavar="ENDPOINT",
        help="For ZeroMQ messages. By default tcp://127.0.0.1:5750, or any port if that is taken.",
    ),
]
NoBrowser = Annotated[bool, Option("--no-browser", help="Do not open a browser.")]
LslOut = Annotated[
    str | None,
    Option(
        metavar="NAME",
        help="Also publish the results over LSL: NAME-windows, NAME-beats, NAME-events.",
    ),
]
Out = Annotated[
    Path | None,
    Option(help="Folder for this run's files. Nothing is overwritten."),
]
Duration = Annotated[
    float | None,
    Option(callback=_a_time, help="Stop so many seconds after the first sample."),
]
NoRecord = Annotated[bool, Option("--no-record", help="Do not record the raw stream.")]
PerLead = Annotated[bool, Option("--per-lead", help="Also write beat_leads.csv.")]
