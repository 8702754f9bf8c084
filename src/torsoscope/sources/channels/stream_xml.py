"""The XML header that describes a stream, the same over LSL and in XDF."""

import json
import math
import re
from xml.etree import ElementTree
from xml.etree.ElementTree import Element, SubElement

import msgspec
from msgspec import Struct

from torsoscope.core.analysis import Analysis
from torsoscope.core.errors import InputError
from torsoscope.core.labels import MAX_CHANNELS
from torsoscope.core.montage import Electrode, Montage
from torsoscope.core.stream import Channel, StreamDescription
from torsoscope.core.units import mv_per_unit, unit_name
from torsoscope.sources.channels.labels import unique_labels
from torsoscope.sources.text.numbers import header_number

EMBEDDED_VERSION = 1
# MNE-LSL states a unit as the power of ten of the SI unit, which for these types is the volt.
_UNIT_OF_EXPONENT = {"0": "V", "-3": "mV", "-6": "uV", "-9": "nV"}
_VOLTAGE_TYPES = ("eeg", "ecg", "emg", "eog", "seeg", "ecog", "dbs", "bio", "exg")
_NOT_XML = re.compile("[^\t\n\r\x20-\ud7ff\ue000-\ufffd\U00010000-\U0010ffff]")
_REFERENCED = {"yes": True, "true": True, "no": False, "false": False}


class _Embedded(Struct, omit_defaults=True):
    """What the standard elements have no place for, kept as JSON in `desc/torsoscope`."""

    version: int
    montage: Montage | None = None
    analysis: Analysis | None = None
    bad_labels: tuple[str, ...] = ()
    notes: tuple[str, ...] = ()


def parse_header(xml: str) -> Element:
    """The `info` element."""
    try:
        return ElementTree.fromstring(_NOT_XML.sub("", xml).strip())
    except ElementTree.ParseError as error:
        raise InputError(
            f"The stream's header is not valid XML ({error}). Check the program that wrote it."
        ) from error


def header_text(info: Element) -> str:
    return _NOT_XML.sub("", '<?xml version="1.0"?>' + ElementTree.tostring(info, "unicode"))


def field(element: Element, path: str) -> str:
    return (element.findtext(path) or "").strip()


def set_fields(element: Element, **values: object) -> Element:
    for tag, value in values.items():
        child = element.find(tag)
        (SubElement(element, tag) if child is None else child).text = str(value)
    return element


def stream_shape(info: Element) -> tuple[int, float]:
    """The channel count, and the nominal rate in Hz (0 for an irregular stream)."""
    count, fs = _number(info, "channel_count"), _number(info, "nominal_srate")
    if not (0 <= count <= MAX_CHANNELS and count.is_integer() and 0 <= fs < math.inf):
        raise InputError(
            f"The header of stream {field(info, 'name')!r} has no usable rate or channel count "
            f"(the limit is {MAX_CHANNELS}). Check the program that wrote it."
        )
    return int(count), fs


def parse_description(xml: str) -> StreamDescription:
    """Read a stream's header. Channels that it does not list are labelled by their number."""
    info = parse_header(xml)
    count, fs = stream_shape(info)
    listed = info.findall("desc/channels/channel")
    notes = []
    if listed and len(listed) != count:
        notes.append(f"The stream has {count} channels, but its header lists {len(listed)}.")
    entries = listed[:count] + [Element("channel")] * (count - len(listed))
    labels = unique_labels(field(entry, "label") or field(entry, "name") for entry in entries)
    channels = tuple(
        Channel(label, field(entry, "type"), _unit(entry))
        for label, entry in zip(labels, entries, strict=True)
    )
    embedded = _embedded(info, notes)
    return StreamDescription(
        name=field(info, "name"),
        fs=fs,
        channels=channels,
        source=field(info, "hostname"),
        montage=embedded.montage or _located(labels, entries),
        bad_labels=embedded.bad_labels,
        referenced=_REFERENCED.get(field(info, "desc/reference/subtracted").lower()),
        notes=(*embedded.notes, *notes),
        analysis=embedded.analysis,
    )


def description_xml(description: StreamDescription, channel_format: str = "float32") -> str:
    """A whole `info` header. All below `desc` is plain nested elements, without attributes."""
    info = set_fields(
        Element("info"),
        name=description.name,
        type="ECG",
        channel_count=len(description.channels),
        channel_format=channel_format,
        nominal_srate=float(description.fs),
        hostname=description.source,
    )
    desc = SubElement(info, "desc")
    listed = SubElement(desc, "channels")
    electrodes = description.montage.electrodes if description.montage else ()
    positions = {electrode.label.casefold(): electrode.position_mm for electrode in electrodes}
    for channel in description.channels:
        entry = SubElement(listed, "channel")
        set_fields(entry, label=channel.label, type=channel.type, unit=channel.unit)
        if position := positions.get(channel.label.casefold()):
            x, y, z = _turned(*position)
            set_fields(SubElement(entry, "location"), X=x, Y=y, Z=z)
    if description.referenced is not None:
        subtracted = "Yes" if description.referenced else "No"
        set_fields(SubElement(desc, "reference"), subtracted=subtracted)
    embedded = _Embedded(
        EMBEDDED_VERSION,
        description.montage,
        description.analysis,
        description.bad_labels,
        description.notes,
    )
    set_fields(desc, torsoscope=json.dumps(msgspec.to_builtins(embedded, enc_hook=float)))
    return header_text(info)


def _unit(entry: Element) -> str:
    """The unit of one sample value, with BrainAmp's `scaling_factor` in it."""
    unit = field(entry, "unit") or field(entry, "units")
    if unit in _UNIT_OF_EXPONENT:
        unit = _UNIT_OF_EXPONENT[unit] if field(entry, "type").lower() in _VOLTAGE_TYPES else ""
    factor, mv = _number(entry, "scaling_factor"), mv_per_unit(unit)
    return unit_name(factor * mv) if mv and 0 < factor < math.inf and factor != 1 else unit


def _embedded(info: Element, notes: list[str]) -> _Embedded:
    if text := field(info, "desc/torsoscope"):
        try:
            embedded = msgspec.convert(json.loads(text), _Embedded)
        except (ValueError, RecursionError):
            embedded = None
        if embedded and embedded.version == EMBEDDED_VERSION:
            return embedded
        notes.append("The stream's own montage and settings are damaged or too new, and not used.")
    return _Embedded(EMBEDDED_VERSION)


def _located(labels: list[str], entries: list[Element]) -> Montage | None:
    electrodes = []
    for label, entry in zip(labels, entries, strict=True):
        x, y, z = (_number(entry, f"location/{axis}") for axis in "XYZ")
        # Some senders fill in zeros where they know no position.
        if math.isfinite(x + y + z) and (x or y or z):
            electrodes.append(Electrode(label, _turned(x, y, z)))
    return Montage(tuple(electrodes), "positions from the stream") if electrodes else None


def _turned(x: float, y: float, z: float) -> tuple[float, float, float]:
    """Between LSL's axes (right, front, up) and ours (left, back, up), either way."""
    return -x, -y, z


def _number(element: Element, path: str) -> float:
    return header_number(field(element, path))
