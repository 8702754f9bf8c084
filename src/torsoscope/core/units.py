"""Voltage units, as sources spell them."""

import re

_MV_PER_PREFIX = {
    "": 1e3,
    **dict.fromkeys(("m", "milli"), 1.0),
    # The last two are µ and μ, saved as UTF-8 and read as Latin-1.
    **dict.fromkeys(("u", "µ", "μ", "mu", "micro", "mikro", "âµ", "î¼"), 1e-3),
    **dict.fromkeys(("n", "nano"), 1e-6),
}
_VOLTAGE = re.compile(rf"(.*?)[ *]*({'|'.join(_MV_PER_PREFIX)})[ _-]?v(?:olts?)?")
# What writers put where they know no unit.
_NO_UNIT = frozenset((
    "", "?", "-", "n/a", "na", "none", "unknown", "a.u.", "au", "nu", "adu", "adc", "lsb",
    "count", "counts", "raw",
))  # fmt: skip
# A volt whose prefix did not survive a change of encoding.
_GARBLED = re.compile(r"[^a-z0-9 /]{1,4}v(olts?)?")


def mv_per_unit(unit: str) -> float | None:
    """Millivolts in one `unit`, which may carry a factor ("0.005 mV", "5uV"); else None."""
    found = _VOLTAGE.fullmatch(unit.strip().strip("[]()").lower())
    if found is None:
        return None
    try:
        factor = float(found[1] or 1)
    except ValueError:
        return None
    return factor * _MV_PER_PREFIX[found[2]] if 0 < factor < float("inf") else None


def is_garbled(unit: str) -> bool:
    """Whether it is some voltage, but no longer tells which: "?V"."""
    return mv_per_unit(unit) is None and bool(_GARBLED.fullmatch(unit.strip().lower()))


def is_other_quantity(unit: str) -> bool:
    """Whether it names something that is no voltage, such as mmHg."""
    return not (mv_per_unit(unit) or is_garbled(unit) or unit.strip().lower() in _NO_UNIT)


def unit_name(mv: float) -> str:
    """The unit of so many millivolts, as `mv_per_unit` reads it."""
    return {1e3: "V", 1.0: "mV", 1e-3: "uV"}.get(mv, f"{1000 * mv:.10g} uV")
