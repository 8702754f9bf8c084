"""`torsoscope streams`."""

from typing import Annotated

from typer import Option, echo


def streams(
    wait: Annotated[float, Option(min=1, max=60, help="Seconds to listen for answers.")] = 1.5,
) -> None:
    """List the LSL streams in reach."""
    from torsoscope.live.inputs.listing import stream_listing
    from torsoscope.sources.lsl.discovery import list_streams
    from torsoscope.sources.lsl.quiet import quiet_liblsl

    quiet_liblsl()
    echo(stream_listing(list_streams(wait)))
