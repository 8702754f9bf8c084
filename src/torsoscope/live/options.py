"""What every live command can be told."""

from pathlib import Path

from msgspec import Struct

LOOPBACK = "127.0.0.1"


class LiveOptions(Struct, frozen=True, kw_only=True):
    host: str = LOOPBACK
    # None: the usual one, or any free one if that is taken.
    port: int | None = None
    publish: str | None = None
    # Only whoever has the token can read the messages.
    encrypt: bool = False
    # None: no tables are written.
    out: Path | None = None
    # The run gets a new folder inside `out`.
    out_is_parent: bool = False
    per_lead: bool = False
    # Seconds on the wall clock, from the first sample.
    duration_s: float | None = None
    open_browser: bool = False
    # The name under which results are also published over LSL.
    lsl_out: str | None = None
