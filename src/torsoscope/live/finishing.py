"""What is left to do for a run folder once nothing writes its tables any more."""

from pathlib import Path

from torsoscope.core.errors import InputError
from torsoscope.live.problems import cause
from torsoscope.live.terminal import Terminal
from torsoscope.runs import corrections


def apply_corrections(folder: Path, terminal: Terminal) -> None:
    """Those that were saved while the run lasted."""
    try:
        status = corrections.status(folder)
        if status.pending:
            terminal.say("Applying the corrections. Ctrl-C leaves that for `torsoscope review`.")
            status = corrections.apply(folder)
        for line in status.warnings():
            terminal.warn(line)
    except (Exception, KeyboardInterrupt) as error:  # they are saved, and the run is safe
        why = str(error) if isinstance(error, InputError) else cause(error)
        terminal.warn(f"the corrections are not applied ({why}); try `torsoscope review {folder}`")


def write_report(folder: Path, terminal: Terminal, recording: Path | None = None) -> None:
    try:
        from torsoscope import report

        terminal.say(f"Report: {report.write_report(folder, recording=recording)}")
    except (Exception, KeyboardInterrupt) as error:  # the run itself is safe by now
        terminal.warn(f"no report was written ({cause(error)}); try `torsoscope report {folder}`")
