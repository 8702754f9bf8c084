"""The options that demo, monitor and replay share. Nothing heavy is imported for --help."""

import functools
import inspect
import math
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import BadParameter, Option

from torsoscope.cli import options

if TYPE_CHECKING:
    from torsoscope.live.options import LiveOptions
    from torsoscope.runs.choices import Choices

_PORT = "The page's port. By default 8050, or any if that is taken."
_PUBLISH = "For ZeroMQ messages. By default tcp://127.0.0.1:5750, or any port if that is taken."
_LSL_OUT = "Also publish the results over LSL: NAME-windows, NAME-beats, NAME-events."
_SPARE = "Where the run goes on if its disk is full, gone or stuck. By default ~/torsoscope-spare."
_DURATION = "Stop so many seconds after the first sample."

Host = Annotated[str, Option(help="The page's address. Beyond loopback it needs a token.")]
Port = Annotated[int | None, Option(min=0, max=65535, help=_PORT)]
NoBrowser = Annotated[bool, Option("--no-browser", help="Do not open a browser.")]
Publish = Annotated[str | None, Option(metavar="ENDPOINT", help=_PUBLISH)]
Encrypt = Annotated[bool, Option("--encrypt", help="Messages need the token too.")]


def _a_time(seconds: float | None) -> float | None:
    if seconds is not None and not 0 < seconds < math.inf:
        raise BadParameter("give a number of seconds above 0.")
    return seconds


@dataclass(frozen=True, kw_only=True)
class Shared:
    out: Annotated[Path | None, Option(help="Folder for the run. Nothing is overwritten.")] = None
    spare: Annotated[Path | None, Option(help=_SPARE)] = None
    duration: Annotated[float | None, Option(callback=_a_time, help=_DURATION)] = None
    no_record: Annotated[bool, Option("--no-record", help="Do not record the raw stream.")] = False
    per_lead: Annotated[bool, Option("--per-lead", help="Also write beat_leads.csv.")] = False
    host: Host = "127.0.0.1"
    port: Port = None
    no_browser: NoBrowser = False
    publish: Publish = None
    encrypt: Encrypt = False
    lsl_out: Annotated[str | None, Option(metavar="NAME", help=_LSL_OUT)] = None
    config: options.Config = None
    preset: options.Preset = None
    montage: options.MontageFile = None
    thresholds: options.ThresholdsFile = None
    unit: options.Unit = None
    raw: options.Raw = False

    def choices(self) -> "Choices":
        from torsoscope.runs.choices import load_choices

        names = inspect.signature(load_choices).parameters
        return load_choices(**{name: getattr(self, name) for name in names})

    def live(self, runs: Path | None = None) -> "LiveOptions":
        """Without --out, the run gets a new folder inside `runs`."""
        from torsoscope.live.options import LiveOptions
        from torsoscope.live.recording import spare

        spare.choose(self.spare)
        return LiveOptions(
            host=self.host,
            port=self.port,
            publish=self.publish,
            encrypt=self.encrypt,
            out=self.out or runs,
            out_is_parent=self.out is None,
            per_lead=self.per_lead,
            duration_s=self.duration,
            open_browser=not self.no_browser,
            lsl_out=self.lsl_out,
        )


def live_command(command: Callable[..., None]) -> Callable[..., None]:
    """Shows typer the fields of `Shared` as options, in place of the command's first parameter."""
    own = list(inspect.signature(command).parameters.values())[1:]
    shared = inspect.signature(Shared).parameters

    @functools.wraps(command)
    def with_options(**values: Any) -> None:
        command(Shared(**{name: values.pop(name) for name in shared}), **values)

    with_options.__signature__ = inspect.Signature([*own, *shared.values()])  # type: ignore[attr-defined]
    return with_options
