"""`torsoscope info`."""

from pathlib import Path
from typing import Annotated

from typer import Argument

from torsoscope.cli import options


def info(
    file: Annotated[Path, Argument(help="The recording.")],
    config: options.Config = None,
    preset: options.Preset = None,
    montage: options.MontageFile = None,
    unit: options.Unit = None,
    raw: options.Raw = False,
    fs: options.Fs = None,
    stream: options.FileStream = None,
) -> None:
    """Print what was understood of a file: rate, length, channels and every assumption."""
    from torsoscope.runs.choices import load_choices
    from torsoscope.runs.file_info import describe_recording

    choices = load_choices(config=config, preset=preset, montage=montage, unit=unit, raw=raw)
    recording = choices.open(file, fs, stream)
    for line in describe_recording(recording, choices.resolve(recording.description)):
        print(line)
