"""Where the LSL readers deliver. None of these calls may block."""

from typing import Protocol

from torsoscope.core.stream import Item, StreamDescription


class Sink(Protocol):
    def begin(self, description: StreamDescription, header_xml: str) -> None:
        """A stream of a new shape starts. Raises InputError to refuse it."""

    def put(self, item: Item, clock: float = 0.0) -> None:
        """For a chunk, `clock` is the local LSL time of its last sample."""

    def clock_offset(self, sender_time: float, offset_s: float, marker_stream: str | None) -> None:
        """A measured clock offset, of the signal or of a marker stream."""

    def marker(self, stream: str, header_xml: str, stamp: float, text: str, clock: float) -> None:
        """A marker with its sender's `stamp`, which happened at the local LSL time `clock`."""

    def problem(self, key: str, line: str | None) -> None:
        """Tell the operator; None withdraws what was said under `key`."""
