"""`torsoscope monitor`."""

from pathlib import Path
from typing import Annotated

from typer import Option

from torsoscope.cli import live_options as live
from torsoscope.cli import options

RUNS = Path("runs")


def monitor(
    stream: Annotated[
        str | None,
        Option(help="Name, name@host or source id. By default the only signal stream in reach."),
    ] = None,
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
    """Attach to an LSL stream, record it, and show the page.

    Without --out, the run goes to a new folder under ./runs.
    """
    from torsoscope.live.launch import run_stream
    from torsoscope.live.options import LiveOptions
    from torsoscope.runs.choices import load_choices

    choices = load_choices(
        config=config, preset=preset, montage=montage, thresholds=thresholds, unit=unit, raw=raw
    )
    chosen = LiveOptions(
        host=host,
        port=port,
        publish=publish,
        open_browser=not no_browser,
        lsl_out=lsl_out,
        duration_s=duration,
        per_lead=per_lead,
        out=out or RUNS,
        out_is_parent=out is None,
    )
    run_stream(chosen, choices, stream, record=not no_record)
