"""`torsoscope demo`."""

from torsoscope.cli import live_options as live
from torsoscope.cli import options


def demo(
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
    """Show a simulated 256-lead induction, over and over, until Ctrl-C.

    It uses LSL on this machine only. Nothing is written without --out.
    """
    from torsoscope.live.launch import run_demo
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
        out=out,
    )
    run_demo(chosen, choices, record=not no_record)
