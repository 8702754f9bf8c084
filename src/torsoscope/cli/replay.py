"""`torsoscope replay`."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option, echo

from torsoscope.cli import live_options as live
from torsoscope.cli import options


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
    host: live.Host = "127.0.0.1",
    port: live.Port = None,
    publish: live.Publish = None,
    no_browser: live.NoBrowser = False,
    lsl_out: live.LslOut = None,
    out: live.Out = None,
    duration: live.Duration = None,
    no_record: live.NoRecord = False,
    per_lead: live.PerLead = False,
    config: options.Config = None,
    preset: options.Preset = None,
    montage: options.MontageFile = None,
    thresholds: options.ThresholdsFile = None,
    unit: options.Unit = None,
    raw: options.Raw = False,
) -> None:
    """Play a recording on the page, or publish it over LSL.

    Tables are written only with --out. The signal is never recorded again.
    """
    from torsoscope.live.playback import Playback, play_over_lsl
    from torsoscope.runs.choices import load_choices
    from torsoscope.sources import open_recording

    choices = load_choices(
        config=config, preset=preset, montage=montage, thresholds=thresholds, unit=unit, raw=raw
    )
    recording = open_recording(file, fs=fs, unit=choices.unit, stream=stream)
    playback = Playback(
        speed=speed, loop=loop, stay=stay or not no_browser, start_s=start, end_s=end
    )
    if lsl is not None:
        echo(f"Publishing {file.name} as the LSL stream {lsl!r}")
        play_over_lsl(recording, lsl, playback, duration)
        return

    from torsoscope.live.launch import run_replay
    from torsoscope.live.options import LiveOptions

    chosen = LiveOptions(
        host=host,
        port=port,
        publish=publish,
        open_browser=not no_browser,
        lsl_out=lsl_out,
        duration_s=duration,
        per_lead=per_lead,
        out=out,
    )
    run_replay(chosen, choices, recording, playback)
