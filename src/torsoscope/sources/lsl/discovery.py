"""Which LSL streams are in reach, and which of them is meant."""

import time
from typing import Any

from msgspec import Struct

from torsoscope.core.errors import InputError
from torsoscope.sources.lsl.library import load_pylsl

# Known peers are asked half a second after the first query, so a whole look takes this long.
LOOK_S = 1.0
# A stream that has not answered for this long is no longer listed.
FORGET_S = 3.0
# Starts the source id of a monitor's own results, which no monitor takes as input.
RESULTS_SOURCE = "torsoscope-results"
# Slower streams (pressure, temperature) do not compete with an amplifier to be the only signal.
_AMPLIFIER_MIN_HZ = 200.0


class Visible(Struct, frozen=True, kw_only=True):
    """A stream that has answered. Its channel labels are known only once it is opened."""

    name: str
    type: str
    n_channels: int
    fs: float
    host: str
    source_id: str
    uid: str
    numeric: bool
    format: int  # liblsl's code for the type of a value
    info: Any = None  # pylsl's handle

    @property
    def role(self) -> str:
        """`signal`, `markers`, or `results` (a monitor's output)."""
        if self.source_id.startswith(RESULTS_SOURCE):
            return "results"
        regular = self.numeric and self.fs > 0 and self.type.lower() != "markers"
        return "signal" if regular else "markers"

    def answers_to(self, wanted: str) -> bool:
        return wanted in (self.name, f"{self.name}@{self.host}", self.source_id)

    def summary(self) -> dict[str, Any]:
        return {key: getattr(self, key) for key in ("name", "type", "n_channels", "fs", "host")}


class Lookout:
    """Keeps looking for streams in the background."""

    def __init__(self) -> None:
        self._resolver = load_pylsl().ContinuousResolver(forget_after=FORGET_S)
        # By then, on time.monotonic(), every stream that is running has answered.
        self.complete_at = time.monotonic() + LOOK_S

    def visible(self) -> list[Visible]:
        return _described(self._resolver.results())


def list_streams(wait_s: float) -> list[Visible]:
    return _described(load_pylsl().resolve_streams(wait_s))


def candidates(visible: list[Visible], wanted: str | None) -> list[Visible]:
    """The signal streams that `wanted` (a name, name@host or source id; None: any) could mean."""
    signals = [stream for stream in visible if stream.role == "signal"]
    if wanted is None:
        return [stream for stream in signals if stream.fs >= _AMPLIFIER_MIN_HZ] or signals
    named = [stream for stream in signals if stream.answers_to(wanted)]
    if not named and any(stream.answers_to(wanted) for stream in visible):
        raise InputError(
            f"stream {wanted!r} holds markers, not a regularly sampled signal; "
            "name the amplifier's stream, which `torsoscope streams` lists"
        )
    return named


def ambiguity(streams: list[Visible]) -> str:
    """Says that there are several streams, and how to name each."""
    for names in (
        [stream.name for stream in streams],
        [f"{stream.name}@{stream.host}" for stream in streams],
        [stream.source_id for stream in streams],
    ):
        if len(set(names)) == len(names) and all(names):
            remedy = "choose one with --stream " + " or ".join(map(repr, names))
            break
    else:
        remedy = "nothing tells them apart, so close or rename all but one"
    shared = {stream.name for stream in streams}
    called = f" named {shared.pop()!r}" if len(shared) == 1 else ""
    return f"{len(streams)} signal streams{called} are in reach; {remedy}"


def _described(infos: list[Any]) -> list[Visible]:
    text_format = load_pylsl().cf_string
    streams = (
        Visible(
            name=info.name(),
            type=info.type(),
            n_channels=info.channel_count(),
            fs=info.nominal_srate(),
            host=info.hostname(),
            source_id=info.source_id(),
            uid=info.uid(),
            numeric=info.channel_format() != text_format,
            format=info.channel_format(),
            info=info,
        )
        for info in infos
    )
    return sorted(streams, key=lambda stream: (stream.name, stream.host, stream.source_id))
