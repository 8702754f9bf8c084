"""Chooses the channels to analyse, by type and label, and how to reference them."""

import re
from typing import Literal

from msgspec.structs import replace

from torsoscope.core.analysis import Analysis
from torsoscope.core.errors import InputError
from torsoscope.core.leads import Leads, LeadSet
from torsoscope.core.montage import IGNORED_GROUP, INVASIVE_GROUPS, Electrode, Montage
from torsoscope.core.settings import Settings
from torsoscope.core.stream import Channel, StreamDescription
from torsoscope.core.units import mv_per_unit
from torsoscope.engine.leads.low_rate import low_rate_notes
from torsoscope.engine.leads.twelve_lead import count_redundant, is_derived, twelve_lead_weights

MIN_FS, MAX_FS = 100, 40_000
MAX_LEADS = 1024
# From this many electrodes on, their average is a fair stand-in for a neutral point.
MAP_LEADS = 16
# The LSL convention for biosignals.
ASSUMED_UNIT = "microvolts"

Role = Literal["surface", "sock", "catheter", "trigger", "external", "ignore"]

_ROLE_OF_TYPE: dict[str, Role] = {
    **dict.fromkeys(("trigger", "trig", "trg", "status", "stim", "marker", "markers"), "trigger"),
    **dict.fromkeys(("aux", "misc", "analog", "time", "counter", "resp", "temp"), "ignore"),
    **dict.fromkeys(("catheter", "egm", "intracardiac"), "catheter"),
    "sock": "sock",
    "exg": "external",
}
_ROLE_OF_LABEL: dict[str, Role] = {
    r"(trig(ger)?|status|stim?|marker) ?\d*(_box\d)?": "trigger",
    r"(aux|aib|gsr|erg|resp|plet|temp|counter|time) ?\d*(_box\d)?": "ignore",
    r"exg?\d(_box\d)?": "external",
}


def select_leads(description: StreamDescription, analysis: Analysis) -> Leads:
    """Raises InputError for a stream outside the limits."""
    if not MIN_FS <= description.fs <= MAX_FS:
        raise InputError(
            f"'{description.name}' is sampled at {description.fs:g} Hz; "
            f"use a stream of {MIN_FS} to {MAX_FS} Hz"
        )
    notes = [*description.notes, *low_rate_notes(description.fs, analysis.settings)]
    channels = description.channels
    roles = [_role(channel) for channel in channels]
    placed = _place(description, roles, analysis.montage or description.montage, notes)
    for column, electrode in placed.items():
        roles[column] = _role_in_montage(electrode, roles[column])
    if "surface" not in roles:  # external electrodes are all there is
        roles = ["surface" if role == "external" else role for role in roles]
    scales = _scales(channels, roles, analysis.settings, notes)

    def lead_set(*wanted: Role) -> LeadSet:
        columns = tuple(column for column in scales if roles[column] in wanted)
        electrodes = []
        for column in columns:
            electrode = replace(placed.get(column, Electrode("")), label=channels[column].label)
            invasive = roles[column] in INVASIVE_GROUPS
            electrodes.append(replace(electrode, group=roles[column]) if invasive else electrode)
        return LeadSet(columns, tuple(electrodes), tuple(scales[column] for column in columns))

    surface, invasive = lead_set("surface"), lead_set("sock", "catheter")
    if not scales or max(len(surface), len(invasive)) > MAX_LEADS:
        raise InputError(
            f"'{description.name}' has {len(scales)} voltage leads among {len(channels)} channels, "
            f"and 1 to {MAX_LEADS} can be analysed; choose leads with the groups of a --montage"
        )
    return Leads(
        surface=surface,
        invasive=invasive,
        trigger_columns=tuple(c for c, role in enumerate(roles) if role == "trigger"),
        reference=_reference(description, surface, analysis.settings),
        n_redundant=count_redundant(surface.labels),
        ecg12=twelve_lead_weights(surface.electrodes),
        notes=tuple(notes),
    )


def _role(channel: Channel) -> Role:
    if role := _ROLE_OF_TYPE.get(channel.type.strip().lower()):
        return role
    label = channel.label.strip().lower()
    matches = (role for pattern, role in _ROLE_OF_LABEL.items() if re.fullmatch(pattern, label))
    return next(matches, "surface")


def _role_in_montage(electrode: Electrode, role: Role) -> Role:
    if electrode.group in (*INVASIVE_GROUPS, IGNORED_GROUP):
        return electrode.group  # type: ignore[return-value]
    if role == "external" or (electrode.group and role != "trigger"):
        return "surface"
    return role


def _place(
    description: StreamDescription, roles: list[Role], montage: Montage | None, notes: list[str]
) -> dict[int, Electrode]:
    """Match the montage to columns: by label, or by position if it only numbers its rows."""
    if montage is None:
        return {}
    column_of = {c.label.strip().lower(): column for column, c in enumerate(description.channels)}
    labels = [electrode.label.strip().lower() for electrode in montage.electrodes]
    if all(label.isdecimal() for label in labels) and not any(x in column_of for x in labels):
        signal = (c for c, role in enumerate(roles) if role not in ("trigger", "ignore"))
        column_of = {str(number): column for number, column in enumerate(signal, 1)}
    pairs = list(zip(labels, montage.electrodes, strict=True))
    placed = {column_of[label]: electrode for label, electrode in pairs if label in column_of}
    absent = [electrode.label for label, electrode in pairs if label not in column_of]
    if absent and not placed:
        raise InputError(
            f"no label of the montage ({_some(absent)}) is in '{description.name}' "
            f"({_some([c.label for c in description.channels])}); use this stream's montage"
        )
    if absent:
        notes.append(f"The stream lacks these electrodes of the montage: {_some(absent)}.")
    return placed


def _scales(
    channels: tuple[Channel, ...], roles: list[Role], settings: Settings, notes: list[str]
) -> dict[int, float]:
    """Millivolts per unit, for each column that is analysed."""
    scales, assumed, foreign = {}, [], []
    for column, channel in enumerate(channels):
        if roles[column] not in ("surface", *INVASIVE_GROUPS):
            continue
        scale = mv_per_unit(channel.unit)
        if scale is None and _says_nothing(channel.unit):
            scale = mv_per_unit(settings.unit or ASSUMED_UNIT)
            assumed.append(channel.label)
        if scale is None:
            foreign.append(f"{channel.label} in {channel.unit}")
        else:
            scales[column] = scale
    if assumed and settings.unit:
        notes.append(f"No unit is stated for {_some(assumed)}: read as {settings.unit}, as set.")
    elif assumed:
        notes.append(
            f"No unit is stated for {_some(assumed)}: {ASSUMED_UNIT} are assumed. "
            "Amplitude and entropy depend on it; set it with --unit."
        )
    if foreign:
        notes.append(f"Left out, as not in a unit of voltage: {_some(foreign)}.")
    return scales


def _says_nothing(unit: str) -> bool:
    vague = ("", "none", "n/a", "na", "unknown", "?", "a.u.", "au", "nu", "raw", "adu", "counts")
    return unit.strip().lower() in vague


def _reference(
    description: StreamDescription, surface: LeadSet, settings: Settings
) -> Literal["average", "wilson", "none"]:
    limbs = {"RA", "LA", "LL"} <= {e.ecg12 or e.label.upper() for e in surface.electrodes}
    if settings.raw or len(surface) < 2:
        return "none"
    if settings.reference == "wilson" and not limbs:
        raise InputError("the Wilson reference needs RA, LA and LL; name them in a --montage")
    if settings.reference != "auto":
        return settings.reference
    if any(is_derived(label) for label in surface.labels):
        return "none"
    if len(surface) >= MAP_LEADS:
        return "average"
    if limbs:
        return "wilson"
    return "average" if description.referenced is False else "none"


def _some(names: list[str]) -> str:
    return ", ".join(names[:3]) + (f" and {len(names) - 3} more" if len(names) > 3 else "")
