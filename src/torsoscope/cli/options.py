"""Options that several commands share. Nothing heavy is imported here, to keep --help quick."""

from dataclasses import asdict, dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Option

if TYPE_CHECKING:
    from torsoscope.runs.choices import Choices

Config = Annotated[Path | None, Option(help="A rig or settings file, as TOML.")]
Preset = Annotated[str | None, Option(help="human, pig, dog, rabbit, guinea-pig, rat or mouse.")]
MontageFile = Annotated[Path | None, Option("--montage", help="Electrode positions and roles.")]
ThresholdsFile = Annotated[Path | None, Option("--thresholds", help="A file written by calibrate.")]
Unit = Annotated[str | None, Option(help="Unit of the leads, over what is stated: mV, uV, '5 uV'.")]
Raw = Annotated[bool, Option("--raw", help="No filtering, re-referencing or lead rejection.")]
PerLead = Annotated[bool, Option("--per-lead", help="Also write beat_leads.csv.")]
Fs = Annotated[float | None, Option(help="Rate in Hz, for files that state none.")]
Start = Annotated[float, Option(min=0, help="First second to read.")]
End = Annotated[float | None, Option(min=0, help="Last second to read.")]
FileStream = Annotated[
    str | None, Option("--stream", help="The stream or variable, in a file of several.")
]
MovedRecording = Annotated[Path | None, Option(help="The run's recording, if it has moved.")]


@dataclass(frozen=True, kw_only=True)
class AnalysisOptions:
    config: Config = None
    preset: Preset = None
    montage: MontageFile = None
    thresholds: ThresholdsFile = None
    unit: Unit = None
    raw: Raw = False

    def choices(self) -> "Choices":
        from torsoscope.runs.choices import load_choices

        return load_choices(**asdict(self))
