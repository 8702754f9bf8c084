"""The options that commands with a page share. Nothing heavy is imported for --help."""

import math
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import BadParameter, Option

from torsoscope.cli import options

if TYPE_CHECKING:
    from torsoscope.live.options import LiveOptions

_HOST = "The page's address. Beyond loopback it needs a token."
_PORT = "The page's port. By default 8050, or any if that is taken."
_PUBLISH = "For ZeroMQ messages. By default tcp://127.0.0.1:5750, or any port if that is taken."
_LSL_OUT = "Also publish the results over LSL: NAME-windows, NAME-beats, NAME-events."
_SPARE = "Where the run goes on if its disk is full, gone or stuck. By default ~/torsoscope-spare."
_DURATION = "Stop so many seconds after the first sample."

Port = Annotated[int | None, Option(min=0, max=65535, help=_PORT)]
NoBrowser = Annotated[bool, Option("--no-browser", help="Do not open a browser.")]


def _a_time(seconds: float | None) -> float | None:
    if seconds is not None and not 0 < seconds < math.inf:
        raise BadParameter("give a number of seconds above 0.")
    return seconds


@dataclass(frozen=True, kw_only=True)
class PageOptions:
    host: Annotated[str, Option(help=_HOST)] = "127.0.0.1"
    port: Port = None
    no_browser: NoBrowser = False
    publish: Annotated[str | None, Option(metavar="ENDPOINT", help=_PUBLISH)] = None
    encrypt: Annotated[bool, Option("--encrypt", help="Messages need the token too.")] = False

    def live(self, **others: Any) -> "LiveOptions":
        from torsoscope.live.options import LiveOptions

        return LiveOptions(
            host=self.host,
            port=self.port,
            publish=self.publish,
            encrypt=self.encrypt,
            open_browser=not self.no_browser,
            **others,
        )


@dataclass(frozen=True, kw_only=True)
class RunOptions:
    """Those of demo, monitor and replay."""

    out: Annotated[Path | None, Option(help="Folder for the run. Nothing is overwritten.")] = None
    spare: Annotated[Path | None, Option(help=_SPARE)] = None
    duration: Annotated[float | None, Option(callback=_a_time, help=_DURATION)] = None
    no_record: Annotated[bool, Option("--no-record", help="Do not record the raw stream.")] = False
    per_lead: options.PerLead = False
    page: PageOptions
    lsl_out: Annotated[str | None, Option(metavar="NAME", help=_LSL_OUT)] = None
    analysis: options.AnalysisOptions

    def live(self, runs: Path | None = None) -> "LiveOptions":
        """Without --out, the run gets a new folder inside `runs`."""
        from torsoscope.live.recording import spare

        spare.choose(self.spare)
        return self.page.live(
            out=self.out or runs,
            out_is_parent=self.out is None,
            per_lead=self.per_lead,
            duration_s=self.duration,
            lsl_out=self.lsl_out,
        )
