"""The streams in reach, as a table for the terminal."""

from torsoscope.live.terminal import printable
from torsoscope.sources.lsl.discovery import Visible

_HEADER = ("Name", "Type", "Channels", "Rate", "Host", "Source id", "Taken as")


def stream_listing(streams: list[Visible]) -> str:
    if not streams:
        return (
            "No LSL stream is in reach. Start the amplifier's LSL app; "
            "if it runs on another machine, see docs/using/connecting.md."
        )
    rows = [_HEADER, *(tuple(map(printable, _cells(stream))) for stream in streams)]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return "\n".join("  ".join(map(str.ljust, row, widths)).rstrip() for row in rows)


def _cells(stream: Visible) -> tuple[str, ...]:
    rate = f"{stream.fs:g} Hz" if stream.fs else "irregular"
    count = str(stream.n_channels)
    return stream.name, stream.type, count, rate, stream.host, stream.source_id, stream.role
