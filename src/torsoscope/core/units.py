"""Voltage units, as sources spell them."""

_MV_PER_UNIT = {
    **dict.fromkeys(("v", "volt", "volts"), 1e3),
    **dict.fromkeys(("mv", "millivolt", "millivolts"), 1.0),
    **dict.fromkeys(("uv", "µv", "μv", "muv", "microv", "microvolt", "microvolts"), 1e-3),
    **dict.fromkeys(("nv", "nanovolt", "nanovolts"), 1e-6),
}


def mv_per_unit(unit: str) -> float | None:
    """Millivolts in one `unit`, which may carry a factor ("0.005 mV", "5uV"); else None."""
    text = unit.strip().lower()
    for name in sorted(_MV_PER_UNIT, key=len, reverse=True):
        if text.endswith(name):
            try:
                factor = float(text.removesuffix(name).strip(" *") or 1)
            except ValueError:
                return None
            return factor * _MV_PER_UNIT[name] if 0 < factor < float("inf") else None
    return None
