"""`torsoscope demo`."""

from torsoscope.cli.live_options import Shared, live_command


@live_command
def demo(shared: Shared) -> None:
    """Show a simulated 256-lead induction, over and over, until Ctrl-C.

    It uses LSL on this machine only. Nothing is written without --out.
    """
    from torsoscope.live.launch import run_demo

    run_demo(shared.live(), shared.choices(), record=not shared.no_record)
