"""Options that several commands share. Nothing heavy is imported here, to keep --help quick."""

from pathlib import Path
from typing import Annotated

from typer import Option

_ANALYSIS = "Analysis"
_FILES = "Files"

Config = Annotated[Path | None, Option(help="Settings, as TOML.", rich_help_panel=_ANALYSIS)]
Preset = Annotated[str | None, Option(help="human, pig or rabbit.", rich_help_panel=_ANALYSIS)]
MontageFile = Annotated[
    Path | None,
    Option("--montage", help="Electrode positions and roles.", rich_help_panel=_ANALYSIS),
]
ThresholdsFile = Annotated[
    Path | None,
    Option("--thresholds", help="A file written by calibrate.", rich_help_panel=_ANALYSIS),
]
Unit = Annotated[
    str | None,
    Option(help="Unit of channels that state none: mV, uV, '5 uV'.", rich_help_panel=_ANALYSIS),
]
Raw = Annotated[
    bool,
    Option(
        "--raw", help="No filtering, re-referencing or lead rejection.", rich_help_panel=_ANALYSIS
    ),
]
Fs = Annotated[
    float | None, Option(help="Rate in Hz, for files that state none.", rich_help_panel=_FILES)
]
Start = Annotated[float, Option(min=0, help="First second to read.", rich_help_panel=_FILES)]
End = Annotated[float | None, Option(min=0, help="Last second to read.", rich_help_panel=_FILES)]
FileStream = Annotated[
    str | None,
    Option(
        "--stream", help="The stream or variable, in a file of several.", rich_help_panel=_FILES
    ),
]
