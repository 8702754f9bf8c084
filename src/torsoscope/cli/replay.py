"""`torsoscope replay`."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option, echo

from torsoscope.cli import options
from torsoscope.cli.live_options import RunOptions


def replay(
    file: Annotated[Path, Argument(help="The recording.")],
    speed: Annotated[float, Option(help="Times real time.")] = 1.0,
    loop: Annotated[bool, Option("--loop", help="Start again at the end.")] = False,
    stay: Annotated[
        bool, Option("--stay", help="With --no-browser: wait at the end instead of exiting.")
    ] = False,
    lsl: Annotated[
        str | None, Option(metavar="NAME", help="Publish it as an LSL stream instead.")
    ] = None,
    start: options.Start = 0.0,
    end: options.End = None,
    fs: options.Fs = None,
    stream: options.FileStream = None,
    *,
    run: RunOptions,
) -> None:
    """Play a recording on the page, or publish it over LSL.

    Tables are written only with --out. The signal is never recorded again.
    """
    from torsoscope.live.inputs.playback import Playback, play_over_lsl
    from torsoscope.live.launch import run_replay
    from torsoscope.sources.lsl.quiet import quiet_liblsl

    choices = run.analysis.choices()
    recording = choices.open(file, fs, stream)
    stay = stay or not run.page.no_browser
    playback = Playback(speed=speed, loop=loop, stay=stay, start_s=start, end_s=end)
    if lsl is None:
        run_replay(run.live(), choices, recording, playback)
    else:
        echo(f"Publishing {file.name} as the LSL stream {lsl!r}")
        quiet_liblsl()
        play_over_lsl(recording, lsl, playback, run.duration)
