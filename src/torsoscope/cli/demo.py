"""`torsoscope demo`."""

from torsoscope.cli.live_options import RunOptions


def demo(run: RunOptions) -> None:
    """Show a simulated 256-lead induction, over and over, until Ctrl-C.

    It uses LSL on this machine only. Nothing is written without --out.
    """
    from torsoscope.live.launch import run_demo

    run_demo(run.live(), run.analysis.choices(), record=not run.no_record)
