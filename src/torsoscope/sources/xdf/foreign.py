"""XDF from other programs: one signal stream, with the marker streams as annotations."""

from functools import partial

from msgspec.structs import replace

from torsoscope.core.channels import judge_channel
from torsoscope.core.errors import InputError
from torsoscope.core.stream import Channel
from torsoscope.core.units import mv_per_unit
from torsoscope.sources.channels.labels import channel_type
from torsoscope.sources.channels.stream_xml import parse_description
from torsoscope.sources.file_recording import MAX_EVENTS, Segment
from torsoscope.sources.gaps import GapFinder
from torsoscope.sources.hints import Hints
from torsoscope.sources.xdf import timing
from torsoscope.sources.xdf.index import Index, Stream

# Amplifier clocks are good to 0.01 %.
_RATE_TOLERANCE = 0.01


class SeveralStreamsError(InputError):
    """The file holds several signal streams, and none was picked."""


def foreign_segment(index: Index, hints: Hints) -> Segment:
    signal = _choose(index, hints.stream)
    stated = parse_description(signal.xml)
    notes = list(stated.notes)
    fs = hints.rate(index.path, signal.fs, notes)
    channels = _with_units(index, stated.channels, hints, notes)
    finder = GapFinder(fs, live=False)
    gaps = timing.find_gaps(index, signal, finder)
    if hz := finder.rate.other_hz(_RATE_TOLERANCE):
        notes += [f"The stamps show {hz:.4g} Hz, not {fs:g} Hz: intervals may be off by as much."]
    markers = []
    for stream in index.streams.values():
        if stream is signal or (stream.numeric and (stream.fs or stream.n_channels > 1)):
            continue
        if stream.n_samples + len(stream.texts) > MAX_EVENTS:
            notes.append(f"Stream {stream.name!r} is left out: over {MAX_EVENTS} markers.")
        else:
            markers += timing.marker_times(index, stream)
    marks = gaps + timing.place_markers(index, signal, markers)
    description = replace(
        stated, fs=fs, channels=channels, source=index.path.name, notes=tuple(notes)
    )
    return Segment(description, signal.n_samples, partial(signal.blocks, index.path), marks)


def _choose(index: Index, wanted: str | None) -> Stream:
    streams, name = list(index.streams.values()), index.path.name
    filled = [stream for stream in streams if stream.n_samples]
    if wanted is None:
        found = [stream for stream in filled if stream.fs] or filled
    else:
        named = [stream for stream in streams if stream.name.casefold() == wanted.casefold()]
        named = named or [stream for stream in streams if str(stream.id) == wanted]
        if not named:
            raise InputError(f"{name} has no stream {wanted!r}. Pick one of: {_listed(streams)}.")
        found = [stream for stream in named if stream in filled]
        streams = named
    if not found:
        held = f", only: {_listed(streams)}" if streams else ""
        raise InputError(f"{name} holds no signal samples{held}. Try another stream or recording.")
    if len(found) > 1:
        raise SeveralStreamsError(
            f"{name} holds several signal streams: {_listed(found)}. "
            "Pick one by name or id with --stream."
        )
    return found[0]


def _listed(streams: list[Stream]) -> str:
    def summary(stream: Stream) -> str:
        if not stream.numeric:
            return "text"
        return f"{stream.n_channels} channels at {stream.fs:g} Hz" if stream.n_samples else "empty"

    return ", ".join(f"{stream.name!r} (id {stream.id}, {summary(stream)})" for stream in streams)


def _with_units(
    index: Index, stated: tuple[Channel, ...], hints: Hints, notes: list[str]
) -> tuple[Channel, ...]:
    """Beside channels that state a voltage, those that do not are left to lead selection."""
    some_stated = any(mv_per_unit(channel.unit) for channel in stated)
    channels = []
    for channel in stated:
        kind, unit = channel.type or channel_type(channel.label, channel.unit), channel.unit
        is_lead = judge_channel(channel).role not in ("trigger", "ignore")
        if is_lead and (mv_per_unit(unit) or not some_stated):
            unit = hints.voltage(index.path, unit, notes)
        channels.append(Channel(channel.label, kind, unit))
    return tuple(channels)
