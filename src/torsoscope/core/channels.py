"""The one rule for what a channel is, from its type, label and unit, live and in files."""

import re
from typing import Literal, NamedTuple

from torsoscope.core.leads import Role
from torsoscope.core.stream import Channel
from torsoscope.core.units import is_garbled, is_other_quantity

_ROLE_OF_TYPE: dict[str, Role] = {
    **dict.fromkeys(("trigger", "trig", "trg", "status", "stim", "marker", "markers"), "trigger"),
    **dict.fromkeys(("catheter", "egm", "intracardiac"), "catheter"),
    "sock": "sock",
}
_SPARE_TYPES = ("exg", "emg", "eog")
_TRIGGER = r"status|trig(ger)?s?( ?(stream|channel|in|out))?|stim?|markers?( channel)?|events?|digi"
# Sensors and housekeeping, which are often sent as a voltage, or with no unit, beside the ECG.
_SENSOR = (
    r"aux|resp\w*|pleth|ppg|plet|a?bp|art|pap|cvp|lvd?p|press\w*|s[ap]o2|co2|temp\w*|gsr|erg|aib"
    r"|ana|emg|eda|eog|acc(el\w*)?( ?[xyz])?|gyro\w*|batt?(ery\w*)?|rssi|link ?quality|validation"
    r"|time ?(stamps?)?|n?seq(uence)?|(sample|packet|package|frame) ?(count\w*|index|num\w*|id)"
    r"|saw(tooth)?|ramp"
)
# These mean a sensor wherever they stand in a label: "Aortic flow", "Signal quality".
_SENSOR_WORD = re.compile(
    # An outflow tract is a place for an electrode.
    r"\b((?<!\bout )(?<!\bin )flow|force|tension|pressure|temperature|battery|quality"
    r"|impedance|counter)\d*\b"
)
# Where the next word begins in "CoronaryFlow" or "LVForce".
_CAPITAL_WITHIN = re.compile(r"(?<=[A-Za-z0-9])(?=[A-Z][a-z])")
_TRIGGER_LABEL = re.compile(rf"({_TRIGGER}) ?\d*( box\d)?")
_SENSOR_LABEL = re.compile(rf"({_SENSOR}) ?\d*( .*)?")
_SENSOR_TYPE = re.compile(
    rf"{_SENSOR}|misc|analog|counter|flow|force|quality|impedance|mag|grad|syst|chpi|position"
)
# BioSemi's external electrodes, which are often left unplugged.
_SPARE_LABEL = re.compile(r"exg?\d( box\d)?")
_ECG_LABEL = re.compile(r".*\be[ck]g.*|(lead ?)?(i{1,3}|av[rlf]|v[1-9]r?)|ra|la|ll")


# The reason of an ordinary lead.
PLAIN = "nothing marks it as anything else"


class Judgement(NamedTuple):
    role: Role | Literal["spare"]  # a spare input is a lead only if it is asked for
    basis: Literal["type", "label", "unit", "default"]
    reason: str


def judge_channel(channel: Channel) -> Judgement:
    """Senders often give all channels one type, such as EEG, so that says less than a label."""
    kind, label, unit = channel.type.strip(), _words(channel.label), channel.unit.strip()
    by_type = _ROLE_OF_TYPE.get(kind.lower())
    is_sensor_type = kind.lower() not in _SPARE_TYPES and _SENSOR_TYPE.fullmatch(kind.lower())
    if _TRIGGER_LABEL.fullmatch(label) and by_type in (None, "trigger") and not is_sensor_type:
        return Judgement("trigger", "label", "labelled as a trigger")
    if by_type == "trigger":
        return Judgement("trigger", "type", f"of type {kind}")
    if is_other_quantity(unit):
        return Judgement("ignore", "unit", f"in {unit}, which is no voltage")
    if by_type:
        return Judgement(by_type, "type", f"of type {kind}")
    is_ecg = _ECG_LABEL.fullmatch(label)
    names_a_sensor = _SENSOR_WORD.search(_words(_CAPITAL_WITHIN.sub(" ", channel.label)))
    if _SENSOR_LABEL.fullmatch(label) or (names_a_sensor and not is_ecg):
        return Judgement("ignore", "label", "labelled as a sensor or counter")
    if is_sensor_type and is_garbled(unit):
        return Judgement("ignore", "unit", f"in {unit}, which cannot be read")
    if is_sensor_type:
        return Judgement("ignore", "type", f"of type {kind}")
    if _SPARE_LABEL.fullmatch(label) or (kind.lower() in _SPARE_TYPES and not is_ecg):
        return Judgement("spare", "type", "an extra input that no montage names")
    return Judgement("surface", "default", PLAIN)


def _words(label: str) -> str:
    """Lower case, with a space for each separator."""
    return re.sub(r"[\s_.:()\[\]-]+", " ", label.lower()).strip()
