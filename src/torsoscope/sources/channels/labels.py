"""Channel labels and types, for files that state no types."""

import re
from collections.abc import Iterable, Sequence
from pathlib import Path

from torsoscope.core.stream import Channel
from torsoscope.core.units import mv_per_unit
from torsoscope.sources.hints import Hints

TRIGGER = "Trigger"
AUX = "AUX"

_TRIGGER_LABEL = re.compile(
    r"(status|trig(ger)?s?|sti|markers?( channel)?|events?)[ _-]?\d*", re.IGNORECASE
)
# Sensors that are often recorded as a voltage, or with no unit, beside the ECG.
_AUX_LABEL = re.compile(
    r"(aux|resp\w*|pleth|ppg|plet|a?bp|art|pap|cvp|lvp|press\w*|s[ap]o2|co2|temp\w*|gsr|erg|aib"
    r"|ana|counter|emg|eda|eog|acc(el\w*)?|gyro\w*)[ _-]?\d*( .*)?",
    re.IGNORECASE,
)
# BioSemi's external electrodes, which are often left unplugged.
_EXTERNAL_LABEL = re.compile(r"exg?\d(_box\d)?", re.IGNORECASE)
_SURFACE_LEAD = re.compile(r"(?:e[ck]g[ _-])?(i{1,3}|av[rlf]|v[1-9]r?)", re.IGNORECASE)
# What writers put where they know no unit.
_NO_UNIT = ("", "?", "-", "n/a", "na", "none", "unknown", "a.u.", "au", "adu", "counts", "raw")


def unique_labels(labels: Iterable[str]) -> list[str]:
    """Number the unlabelled by position, and repeats as "ECG (2)", whatever the letter case."""
    given = [label.strip() or str(number) for number, label in enumerate(labels, 1)]
    taken = {label.casefold() for label in given}
    last_copy: dict[str, int] = {}
    unique = []
    for label in given:
        key, name = label.casefold(), label
        if key in last_copy:
            while name.casefold() in taken:
                last_copy[key] += 1
                name = f"{label} ({last_copy[key]})"
            taken.add(name.casefold())
        else:
            last_copy[key] = 1
        unique.append(name)
    return unique


def surface_lead(label: str) -> str:
    """The standard ECG lead that the label names ("V1" for "ECG V1"), or empty."""
    found = _SURFACE_LEAD.fullmatch(label)
    return found[1] if found else ""


def channel_type(label: str, unit: str) -> str:
    """Trigger, AUX or EXG where the label or unit shows it; empty for a signal."""
    if _TRIGGER_LABEL.fullmatch(label):
        return TRIGGER
    if _AUX_LABEL.fullmatch(label) or (unit.lower() not in _NO_UNIT and mv_per_unit(unit) is None):
        return AUX
    return "EXG" if _EXTERNAL_LABEL.fullmatch(label) else ""


def describe_channels(
    path: Path, labels: Sequence[str], units: Sequence[str], hints: Hints, notes: list[str]
) -> tuple[Channel, ...]:
    """Channels with unique labels, a type, and a voltage unit on every signal."""
    kinds = [channel_type(label.strip(), unit) for label, unit in zip(labels, units, strict=True)]
    channels = []
    for label, kind, unit in zip(unique_labels(labels), kinds, units, strict=True):
        if kind == TRIGGER:
            channels.append(Channel(label, kind))
        elif kind == AUX:
            channels.append(Channel(label, kind, unit))
        else:
            channels.append(Channel(label, kind, hints.voltage(path, unit, notes)))
    return tuple(channels)
