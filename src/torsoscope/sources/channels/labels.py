"""Channel labels and types, for files that state no types."""

import re
from collections.abc import Iterable, Sequence
from pathlib import Path

from torsoscope.core.channels import judge_channel
from torsoscope.core.stream import Channel
from torsoscope.core.units import is_garbled, mv_per_unit
from torsoscope.sources.hints import Hints

TRIGGER = "Trigger"
AUX = "AUX"

_SURFACE_LEAD = re.compile(r"(?:e[ck]g[ _-])?(i{1,3}|av[rlf]|v[1-9]r?)", re.IGNORECASE)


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
    role = judge_channel(Channel(label, unit=unit)).role
    # A stimulator's monitor output is a voltage, and no status word: it keeps its calibration.
    if role == "trigger" and label.lower().startswith("stim") and mv_per_unit(unit):
        return ""
    return {"trigger": TRIGGER, "ignore": AUX, "spare": "EXG"}.get(role, "")


def describe_channels(
    path: Path, labels: Sequence[str], units: Sequence[str], hints: Hints, notes: list[str]
) -> tuple[Channel, ...]:
    """Channels with unique labels, a type, and a voltage unit on every signal."""
    kinds = [channel_type(label.strip(), unit) for label, unit in zip(labels, units, strict=True)]
    readable = any(not kind and mv_per_unit(unit) for kind, unit in zip(kinds, units, strict=True))
    channels = []
    for label, kind, unit in zip(unique_labels(labels), kinds, units, strict=True):
        if kind == TRIGGER:
            channels.append(Channel(label, kind))
        elif kind == AUX or (readable and is_garbled(unit) and not hints.unit):
            channels.append(Channel(label, AUX, unit))
        else:
            channels.append(Channel(label, kind, hints.voltage(path, unit, notes)))
    return tuple(channels)
