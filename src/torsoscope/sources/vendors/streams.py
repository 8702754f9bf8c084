"""Which stream to read from a file that holds several devices or kinds of input."""

from pathlib import Path
from typing import NamedTuple

from torsoscope.core.errors import InputError
from torsoscope.sources.channels.rates import best_rate
from torsoscope.sources.hints import Hints


class Stream(NamedTuple):
    name: str
    fs: float
    labels: list[str]
    units: list[str]


def choose_streams(
    path: Path, streams: list[Stream], hints: Hints, notes: list[str], several: bool = False
) -> list[int]:
    """The place of the one that is named, or of the amplifier's; or of `several` at one rate."""
    names = [stream.name for stream in streams]
    if not names:
        raise InputError(f"{path.name} holds no continuous signal. Try another recording.")
    if hints.stream is not None:
        chosen = [at for at, name in enumerate(names) if hints.stream.casefold() in name.casefold()]
        if not chosen:
            raise InputError(f"{path.name} has no stream {hints.stream!r}. Pick one of: {names}.")
        chosen = [at for at in chosen if names[at].casefold() == hints.stream.casefold()] or chosen
    else:
        fs = best_rate(
            [label for stream in streams for label in stream.labels],
            [unit for stream in streams for unit in stream.units],
            [stream.fs for stream in streams for _ in stream.labels],
            hints,
        )
        chosen = [at for at, stream in enumerate(streams) if stream.fs == fs]
    if not several:
        chosen = [max(chosen, key=lambda at: _lead_merit(streams[at]))]
    chosen = [at for at in chosen if streams[at].fs == streams[chosen[0]].fs]
    if others := [f"{s.name} ({s.fs:g} Hz)" for at, s in enumerate(streams) if at not in chosen]:
        notes.append(f"Left out: {', '.join(others)}. Pick one of these with --stream.")
    return chosen


def _lead_merit(stream: Stream) -> tuple[bool, int]:
    """Amplifier inputs are in µV; the converters' spare inputs are in volts."""
    return stream.units[0] in ("uV", "µV"), len(stream.labels)
